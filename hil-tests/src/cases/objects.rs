//! The communication objects of CiA 301, and the SDO transfers that reach them.

use batt_harness::prelude::*;

use super::canopen::{HEARTBEAT_TIME, check_periods};
use super::tpdos::{LAYOUT, TPDOS, one_round};

/// In a COB-ID, this bit says only whether remote requests are served.
const NO_REMOTE: u32 = 1 << 30;

/// An object's length and its value, or `None` if it is refused or too long.
async fn read(bench: &mut Bench, index: u16, sub: u8) -> Outcome<Option<(usize, u32)>> {
    let bytes = bench.sdo_read(index, sub).await?.ok().filter(|bytes| bytes.len() <= 4);
    Ok(bytes.map(|bytes| {
        (bytes.len(), bytes.iter().rev().fold(0, |value, &byte| value << 8 | u32::from(byte)))
    }))
}

/// An index, a sub-index, a length, and a value where only one is right.
type Object = (u16, u8, usize, Option<u32>);

fn expected_objects(node: u32) -> Vec<Object> {
    let mut objects = vec![
        (0x1000, 0, 4, None),
        (0x1001, 0, 1, Some(0)),
        (0x1014, 0, 4, Some(0x80 + node)),
        (HEARTBEAT_TIME, 0, 2, Some(1_000)),
        (0x1018, 0, 1, Some(4)),
        (0x1018, 1, 4, None),
        (0x1200, 0, 1, None),
        (0x1200, 1, 4, Some(0x600 + node)),
        (0x1200, 2, 4, Some(0x580 + node)),
        (0x3002, 0, 1, None),
        (0x4000, 0, 1, Some(0x16)),
        (0x4001, 0, 1, Some(0x16)),
    ];
    for number in 0..TPDOS {
        let (parameters, mapping) = (0x1800 + number as u16, 0x1A00 + number as u16);
        let (id, layout) =
            (0x180 + 0x100 * (number % 4) + number / 4 + node, LAYOUT[number as usize % 5]);
        objects.extend([
            (parameters, 0, 1, None),
            (parameters, 1, 4, Some(id)),
            (parameters, 2, 1, Some(254)),
            (parameters, 3, 2, Some(0)),
            (parameters, 5, 2, Some(10_000)),
            (mapping, 0, 1, Some(layout.len() as u32)),
        ]);
        for (place, &(sub, width)) in (1..).zip(layout) {
            let mapped = (0x4000 + number / 5) << 16 | u32::from(sub) << 8 | (8 * width as u32);
            objects.push((mapping, place, 4, Some(mapped)));
        }
    }
    objects
}

/// What the node says of itself is what it does.
pub(super) async fn dictionary(bench: &mut Bench) -> Outcome {
    bench.step("Read the communication objects");
    bench.await_telemetry().await?;
    let mut wrong = Vec::new();
    for (index, sub, length, value) in expected_objects(bench.node_id().into()) {
        let mask = if (0x1800..0x1A00).contains(&index) && sub == 1 { !NO_REMOTE } else { !0 };
        let is_right = |(found, held): (usize, u32)| {
            found == length && value.is_none_or(|value| held & mask == value)
        };
        if !read(bench, index, sub).await?.is_some_and(is_right) {
            wrong.push(format!("{index:#06x}:{sub:02x}"));
        }
    }
    if !wrong.is_empty() {
        bench.step(format!("Read a wrong value, or none, from {}", wrong.join(", ")));
    }
    bench.check("dictionary.wrong_objects", Reading::count(wrong.len()), "CAN-3.wrong")?;

    bench.step("Read the version strings, which take several segments");
    for sub in [1, 2, 4] {
        let text = bench.sdo_read(0x3002, sub).await?.unwrap_or_default();
        let text = text.split(|&byte| byte == 0).next().unwrap_or_default();
        let is_text = !text.is_empty() && text.iter().all(|byte| (b' '..=b'~').contains(byte));
        bench.check(
            format!("version_{sub}.is_text"),
            Reading::yes_no(is_text),
            "CAN-3.right_reply",
        )?;
    }
    Ok(())
}

/// Sends each request, and checks that the first byte of each reply is the one beside it.
async fn converse(bench: &mut Bench, name: &str, frames: &[([u8; 8], u8)]) -> Outcome {
    let mut is_right = true;
    for &(request, command) in frames {
        bench.send_sdo_frame(request).await?;
        is_right &= bench.await_sdo_frame().await?.is_some_and(|reply| reply[0] == command);
    }
    bench
        .check(format!("sdo.{name}.accepted"), Reading::yes_no(is_right), "CAN-3.right_reply")
        .map(drop)
}

/// The heartbeat time takes a write of each kind, and the timers obey what is written.
pub(super) async fn writes(bench: &mut Bench) -> Outcome {
    bench.await_telemetry().await?;
    let begin = ([0x21, 0x17, 0x10, 0, 2, 0, 0, 0], 0x60);
    /// A name, the frames with the first byte of each reply, and the time that they write.
    type Write<'a> = (&'a str, &'a [([u8; 8], u8)], u32);
    let writes: [Write<'_>; 5] = [
        ("unsized", &[([0x22, 0x17, 0x10, 0, 0x20, 0x03, 0, 0], 0x60)], 800),
        ("one_segment", &[begin, ([0x0B, 0x58, 0x02, 0, 0, 0, 0, 0], 0x20)], 600),
        (
            "two_segments",
            &[
                begin,
                ([0x0C, 0xBC, 0, 0, 0, 0, 0, 0], 0x20),
                ([0x1D, 0x02, 0, 0, 0, 0, 0, 0], 0x30),
            ],
            700,
        ),
        (
            "three_segments",
            &[
                begin,
                ([0x0C, 0x84, 0, 0, 0, 0, 0, 0], 0x20),
                ([0x1C, 0x03, 0, 0, 0, 0, 0, 0], 0x30),
                ([0x0F, 0, 0, 0, 0, 0, 0, 0], 0x20),
            ],
            900,
        ),
        ("expedited", &[([0x2B, 0x17, 0x10, 0, 0xF4, 0x01, 0, 0], 0x60)], 500),
    ];
    for (name, frames, millis) in writes {
        bench.step(format!("Wrote a heartbeat time of {millis} ms, as `{name}`"));
        converse(bench, name, frames).await?;
        let is_kept = read(bench, HEARTBEAT_TIME, 0).await? == Some((2, millis));
        bench.check(format!("sdo.{name}.kept"), Reading::yes_no(is_kept), "CAN-3.right_reply")?;
    }

    bench.step("Gave the heartbeat and the last TPDO a time of 500 ms");
    let last = TPDOS - 1;
    let written = bench.sdo_write(0x1800 + last as u16, 5, &500u16.to_le_bytes()).await?;
    written
        .map_err(|abort| Stop::fail("a TPDO's event timer to be writable", abort.to_string()))?;
    // A new time may take effect only when the old one runs out.
    bench.wait(one_round(bench)?).await?;
    let began = bench.mark().await?;
    bench.wait(Duration::from_secs(2)).await?;
    let beats: Vec<_> = bench.heartbeats(began)?.iter().map(|beat| beat.time).collect();
    let sent = bench.tpdos(began)?.into_iter().filter(|tpdo| tpdo.number == last);
    for (name, times) in [("heartbeat", beats), ("last_tpdo", sent.map(|tpdo| tpdo.time).collect())]
    {
        let periods: Vec<_> = times.windows(2).map(|pair| pair[1] - pair[0]).collect();
        check_periods(bench, name, &periods, "CAN-3.written_period")?;
    }
    Ok(())
}
