//! The card as a CANopen node, by CiA 301.

use std::collections::BTreeSet;

use batt_harness::Need::{GaugeTap, Opd, Pins};
use batt_harness::prelude::*;
use batt_harness::{Nmt, NodeState, SdoAbort};

use super::node::{addressing, bus_off};
use super::objects::{dictionary, writes};
use super::tpdos::{missing, one_round};

pub(super) const HEARTBEAT_TIME: u16 = 0x1017;
/// Reads the device type, which every node has.
const READ_DEVICE_TYPE: [u8; 8] = [0x40, 0x00, 0x10, 0, 0, 0, 0, 0];

pub(crate) fn cases() -> Vec<Case> {
    vec![
        Case::new("canopen::boot", &["CAN-1"], &[Pins, Opd], boot),
        Case::new("canopen::bus_off", &["CAN-1"], &[Pins], bus_off),
        Case::new("canopen::addressing", &["CAN-2"], &[], addressing),
        Case::new("canopen::stop_and_start", &["CAN-2"], &[], stop_and_start),
        Case::new("canopen::pre_operational", &["CAN-2"], &[], pre_operational),
        Case::new("canopen::reset_node", &["CAN-2"], &[], async |bench| {
            reset(bench, Nmt::ResetNode, "reset node").await
        }),
        Case::new("canopen::reset_communication", &["CAN-2"], &[], async |bench| {
            reset(bench, Nmt::ResetCommunication, "reset communication").await
        }),
        Case::new("canopen::back_to_back", &["CAN-2"], &[GaugeTap], back_to_back),
        Case::new("canopen::sdo_aborts", &["CAN-3"], &[], sdo_aborts),
        Case::new("canopen::dictionary", &["CAN-3"], &[], dictionary),
        Case::new("canopen::writes", &["CAN-3"], &[], writes),
    ]
}

/// Checks the shortest and the longest. With none at all, the card has failed.
pub(super) fn check_periods(
    bench: &mut Bench,
    name: &str,
    periods: &[Duration],
    limit: &str,
) -> Outcome {
    for (which, period) in [("shortest", periods.iter().min()), ("longest", periods.iter().max())] {
        let period =
            period.ok_or_else(|| Stop::fail(format!("{name} to repeat"), "no second one"))?;
        bench.check(format!("{name}.{which}_period"), Reading::between_frames(*period), limit)?;
    }
    Ok(())
}

async fn boot(bench: &mut Bench) -> Outcome {
    bench.step("Switched the card off and on, and listened");
    bench.power_off().await?;
    let switched = bench.power_on().await?;
    let boot = bench.await_boot(switched).await?;
    bench.check("boot.time", boot, "CAN-1.boot")?;
    let announced = boot_ups(bench, switched)?;
    let booted = bench.mark().await?;
    bench.wait(bench.figure_time("CAN-1.listen")?).await?;
    bench.longest_silence(booted).await?;
    let beats = bench.heartbeats(booted)?;
    let periods: Vec<_> = beats.windows(2).map(|pair| pair[1].time - pair[0].time).collect();
    check_periods(bench, "heartbeat", &periods, "CAN-1.period")?;
    let odd = beats.iter().filter(|beat| beat.state != NodeState::Operational).count();
    bench.check("heartbeat.not_operational", Reading::count(odd), "CAN-1.wrong")?;

    let asked = bench.node_id_in_option_byte().await?;
    let own = sent_by_this_card(bench, announced).await?;
    let listed = own.iter().map(u8::to_string).collect::<Vec<_>>().join(" and ");
    bench.step(format!(
        "Heard the card boot as node {listed}, where its option byte asks for {asked}"
    ));
    let wrong = own.symmetric_difference(&BTreeSet::from([asked])).count();
    bench.check("node_id.wrong", Reading::count(wrong), "CAN-1.wrong").map(drop)
}

/// The node ids that have sent a boot-up frame since a mark.
fn boot_ups(bench: &Bench, since: Mark) -> Outcome<BTreeSet<u8>> {
    let heard = bench.nodes_heard(since)?.into_iter();
    Ok(heard.filter(|(_, state)| *state == NodeState::BootUp).map(|(node, _)| node).collect())
}

/// Another card on the bus may have booted at the same moment. An id is this card's only if it is
/// silent while this card is off, and boots with it every time.
async fn sent_by_this_card(bench: &mut Bench, mut nodes: BTreeSet<u8>) -> Outcome<BTreeSet<u8>> {
    for _ in 1..bench.figure::<Count>("CAN-1.boots")?.value() as usize {
        if nodes.len() <= 1 {
            break;
        }
        bench.step("Switched the card off and on again, to tell its frames from another card's");
        bench.power_off().await?;
        let off = bench.mark().await?;
        // Cards that are tested side by side must not stay in step.
        let stagger = Duration::from_millis(100) * bench.node_id().into();
        bench.wait(bench.figure_time("CAN-1.off_time")? + stagger).await?;
        let others = bench.nodes_heard(off)?;
        let switched = bench.power_on().await?;
        bench.await_boot(switched).await?;
        let again = boot_ups(bench, switched)?;
        nodes.retain(|node| again.contains(node) && others.iter().all(|(other, _)| other != node));
    }
    Ok(nodes)
}

/// Sends a command, and checks that the heartbeat then shows its state.
async fn enter(bench: &mut Bench, command: Nmt, state: NodeState, name: &str) -> Outcome<Mark> {
    let sent = bench.nmt(command).await?;
    bench.wait(bench.figure_time("CAN-2.state_patience")?).await?;
    bench.longest_silence(sent).await?;
    let shown = bench.heartbeats(sent)?.last().map(|beat| beat.state);
    let entered = Reading::yes_no(shown == Some(state));
    bench.check(format!("{name}.state_shown"), entered, "CAN-2.obeys")?;
    bench.mark().await
}

async fn check_tpdos_resume(bench: &mut Bench) -> Outcome {
    let before = bench.mark().await?;
    enter(bench, Nmt::Start, NodeState::Operational, "started").await?;
    let round = one_round(bench)?;
    while missing(bench, before)?.value > count(0.0) && bench.since(before) < round {
        bench.wait(Duration::from_millis(250)).await?;
    }
    bench.check("started.tpdos_missing", missing(bench, before)?, "CAN-2.wrong").map(drop)
}

/// Out of the operational state for a whole round of TPDOs, then back.
async fn leave_and_return(
    bench: &mut Bench,
    command: Nmt,
    state: NodeState,
    name: &str,
) -> Outcome {
    bench.step(format!("Kept the node {name} until its TPDOs were due"));
    let left = enter(bench, command, state, name).await?;
    bench.send_sdo_frame(READ_DEVICE_TYPE).await?;
    let answered = bench.await_sdo_frame().await?.is_some();
    let limit =
        if state == NodeState::Stopped { "CAN-2.answers_when_stopped" } else { "CAN-2.obeys" };
    bench.check(format!("{name}.sdo_answered"), Reading::yes_no(answered), limit)?;
    bench.wait(one_round(bench)?.saturating_sub(bench.since(left))).await?;
    bench.check(
        format!("{name}.tpdos"),
        Reading::count(bench.tpdos(left)?.len()),
        "CAN-2.wrong",
    )?;

    bench.step(format!("Started a node that had been {name} when its TPDOs were due"));
    check_tpdos_resume(bench).await
}

async fn stop_and_start(bench: &mut Bench) -> Outcome {
    leave_and_return(bench, Nmt::Stop, NodeState::Stopped, "stopped").await
}

async fn pre_operational(bench: &mut Bench) -> Outcome {
    let state = NodeState::PreOperational;
    leave_and_return(bench, Nmt::EnterPreOperational, state, "pre_operational").await
}

/// Either reset gives a boot-up frame, and puts the communication parameters back.
async fn reset(bench: &mut Bench, command: Nmt, name: &str) -> Outcome {
    bench.step(format!("Changed the heartbeat time, and sent NMT {name}"));
    let original = bench.sdo_read(HEARTBEAT_TIME, 0).await?;
    let changed = bench.sdo_write(HEARTBEAT_TIME, 0, &700u16.to_le_bytes()).await?;
    changed.map_err(|abort| Stop::fail("the heartbeat time to be writable", abort.to_string()))?;
    let sent = bench.nmt(command).await?;
    let boot = bench.await_boot(sent).await?;
    bench.check("boot.time", boot, "CAN-2.boot")?;
    let put_back = bench.sdo_read(HEARTBEAT_TIME, 0).await? == original;
    bench.check("heartbeat_time.put_back", Reading::yes_no(put_back), "CAN-2.obeys")?;

    bench.step(format!("Started the node after NMT {name}"));
    check_tpdos_resume(bench).await
}

/// Halting the core makes sure that both frames are waiting when it next looks.
async fn back_to_back(bench: &mut Bench) -> Outcome {
    bench.step("Had an NMT start and an SDO request arrive together, just after a heartbeat");
    bench.await_telemetry().await?;
    let began = bench.mark().await?;
    bench.longest_silence(began).await?;
    bench.halt_for_gauges().await?;
    bench.nmt(Nmt::Start).await?;
    bench.send_sdo_frame(READ_DEVICE_TYPE).await?;
    bench.wait(Duration::from_millis(20)).await?;
    let resumed = bench.resume().await?;
    let answered = bench.await_sdo_frame().await?.is_some();
    let delay = Reading::between_frames(bench.since(resumed));
    bench.check("second_frame.answered", Reading::yes_no(answered), "CAN-2.obeys")?;
    bench.check("second_frame.delay", delay, "CAN-2.queued").map(drop)
}

/// The request that begins to read an object of more than four bytes, which takes segments.
async fn start_of_a_long_read(bench: &mut Bench) -> Outcome<[u8; 8]> {
    /// OreSat's versions, CiA 301's name and version, and the time of day.
    const LONG: [(u16, u8); 4] = [(0x3002, 1), (0x1008, 0), (0x100A, 0), (0x4002, 0)];
    for (index, sub) in LONG {
        if bench.sdo_read(index, sub).await?.is_ok_and(|bytes| bytes.len() > 4) {
            let [low, high] = index.to_le_bytes();
            return Ok([0x40, low, high, sub, 0, 0, 0, 0]);
        }
    }
    Err(Stop::fail("an object of more than four bytes, such as the version at 0x3002:01", "none"))
}

async fn sdo_aborts(bench: &mut Bench) -> Outcome {
    const WRONG_LENGTH: &[u32] = &[0x0607_0010, 0x0607_0012];
    let start_long = start_of_a_long_read(bench).await?;
    /// A name, the frames to send, and the abort codes that would be right.
    type BadRequest<'a> = (&'a str, &'a [[u8; 8]], &'a [u32]);
    let cases: [BadRequest<'_>; 9] = [
        ("missing_object", &[[0x40, 0xFF, 0x5F, 0, 0, 0, 0, 0]], &[0x0602_0000]),
        ("missing_sub_index", &[[0x40, 0x00, 0x40, 0x7F, 0, 0, 0, 0]], &[0x0609_0011]),
        ("missing_parameter", &[[0x40, 0x00, 0x18, 0x7F, 0, 0, 0, 0]], &[0x0609_0011]),
        ("too_short", &[[0x2F, 0x17, 0x10, 0, 0xE8, 0, 0, 0]], &[0x0607_0010, 0x0607_0013]),
        (
            "wrong_write_toggle",
            &[[0x21, 0x17, 0x10, 0, 2, 0, 0, 0], [0x1B, 0xE8, 3, 0, 0, 0, 0, 0]],
            &[0x0503_0000],
        ),
        ("read_only", &[[0x2B, 0x00, 0x40, 1, 0, 0, 0, 0]], &[0x0601_0002]),
        ("too_long", &[[0x23, 0x17, 0x10, 0, 0xE8, 3, 0, 0]], WRONG_LENGTH),
        ("unknown_command", &[[0xE0, 0x00, 0x10, 0, 0, 0, 0, 0]], &[0x0504_0001]),
        ("wrong_toggle", &[start_long, [0x70, 0, 0, 0, 0, 0, 0, 0]], &[0x0503_0000]),
    ];
    for (name, requests, codes) in cases {
        let mut reply = None;
        for &request in requests {
            bench.send_sdo_frame(request).await?;
            reply = bench.await_sdo_frame().await?;
        }
        let abort = reply.filter(|reply| reply[0] == 0x80);
        let code = abort.map(|[.., a, b, c, d]| u32::from_le_bytes([a, b, c, d]));
        let seen = match (code, reply) {
            (Some(code), _) => SdoAbort(code).to_string(),
            (None, Some(_)) => "no abort".into(),
            (None, None) => "no reply".into(),
        };
        bench.step(format!("Got {seen} where {} was due", SdoAbort(codes[0])));
        let right = code.is_some_and(|code| codes.contains(&code));
        bench.check(
            format!("sdo.{name}.right_code"),
            Reading::yes_no(right),
            "CAN-3.right_reply",
        )?;
    }
    bench.step("Aborted a transfer, which gets no reply");
    bench.send_sdo_frame(start_long).await?;
    bench.await_sdo_frame().await?;
    let [_, low, high, sub, ..] = start_long;
    bench.send_sdo_frame([0x80, low, high, sub, 0, 0, 0, 8]).await?;
    let is_quiet = bench.await_sdo_frame().await?.is_none();
    bench.check("sdo.abort.unanswered", Reading::yes_no(is_quiet), "CAN-3.right_reply")?;

    bench.step("Made a sound request after the bad ones");
    let served = bench.sdo_read(HEARTBEAT_TIME, 0).await?.is_ok();
    bench.check("sdo.sound_request.served", Reading::yes_no(served), "CAN-3.right_reply").map(drop)
}
