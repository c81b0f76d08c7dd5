//! A telemetry request's busy state, its 1.2 ms wait, and the message count.

use batt_harness::RemoteTerminal;
use batt_harness::prelude::*;

use super::steps::power_up;
use super::telemetry::{BUSES, LONG, ON_A, ON_B, REFERENCE, SHORT, SINGLE, analog, block, single};

const STATE: u8 = 21;

pub async fn timing_and_count(bench: &mut Bench) -> Outcome {
    power_up(bench).await?;
    for (unit, suffix) in [(ON_A, ""), (ON_B, "_on_bus_b")] {
        bench.step(format!(
            "Asked for the terminal's state at times after a request, on bus {}",
            unit.bus
        ));
        let shown = Reading::yes_no(
            is_busy_after(bench, unit, bench.figure_time("BEU-7.earliest")?).await?,
        );
        bench.check(format!("state.busy_after_request{suffix}"), shown, "BEU-7.shows_busy")?;
        let delay = find_delay(bench, unit).await?;
        if !bench.check(format!("telemetry.delay{suffix}"), delay, "BEU-7.delay")? {
            return Ok(());
        }

        bench.step("Read two different items in turn, each 1.2 ms after its request");
        let stale = Reading::count(stale_replies(bench, unit).await?);
        bench.check(format!("telemetry.stale_replies{suffix}"), stale, "BEU-7.wrong")?;
    }

    for (name, which, place) in [("long", LONG, 30), ("short", SHORT, 7)] {
        bench.step(format!(
            "Made forty {name} requests on alternate buses, and an invalid one after each"
        ));
        let mut counts = Vec::new();
        for unit in BUSES.repeat(20) {
            counts.push(u32::from(block(bench, unit, which).await?[place]));
            unit.write(bench, which.0, &[0x1234]).await?;
        }
        let wrong = counts.windows(2).filter(|pair| pair[1] != (pair[0] + 1) % 16).count();
        bench.check(
            format!("telemetry.{name}_count_errors"),
            Reading::count(wrong),
            "BEU-7.wrong",
        )?;
    }
    Ok(())
}

async fn is_busy_after(bench: &mut Bench, unit: RemoteTerminal, gap: Duration) -> Outcome<bool> {
    let state = unit.write_then_read(bench, (LONG.0, LONG.1), gap, (STATE, 1)).await?;
    // However slow it is, it must have finished before the next request.
    bench.wait(Duration::from_millis(50)).await?;
    match state[0] {
        0x5000 => Ok(true),
        0x4000 => Ok(false),
        other => Err(Stop::fail("a state of 0x4000 or 0x5000", format!("{other:#06x}"))),
    }
}

/// Bisects for the gap at which the unit is no longer busy.
async fn find_delay(bench: &mut Bench, unit: RemoteTerminal) -> Outcome<Reading<Seconds>> {
    let (mut busy, mut ready) =
        (bench.figure_time("BEU-7.earliest")?, bench.figure_time("BEU-7.patience")?);
    if is_busy_after(bench, unit, ready).await? {
        return Ok(Reading::<Seconds>::exact(ready.into()).or_more());
    }
    while ready - busy > Duration::from_micros(10) {
        let middle = Duration::from_micros(((busy + ready) / 2).as_micros() as u64);
        *if is_busy_after(bench, unit, middle).await? { &mut busy } else { &mut ready } = middle;
    }
    Ok(Reading::between(Reading::exact(busy.into()), Reading::exact(ready.into())))
}

async fn stale_replies(bench: &mut Bench, unit: RemoteTerminal) -> Outcome<usize> {
    let (mut stale, most) = (0, bench.figure::<Volts>("BEU-7.stale")?.value());
    for subaddress in SINGLE {
        for (request, expected) in [(0x0800, 4.0), (0x0803, 0.0)] {
            let read = analog(single(bench, unit, subaddress, request).await?, REFERENCE).value;
            stale += usize::from((read.value() - expected).abs() > most);
        }
    }
    Ok(stale)
}
