//! Faults of the cables are the bench's, never the card's, and never hide an edge.

use std::time::Duration;

use batt_bench::cables::can::link_problem;
use batt_bench::cables::probe::{Attached, explain_open_failure, select};
use batt_bench::cables::{Incoming, SerialPort};
use batt_can::Frame;
use batt_core::Verdict;
use socketcan::nl::CanState;
use tempfile::tempdir;

use super::support::TestCables;
use crate::prelude::*;

use batt_protocol::encode;

const SECOND: Duration = Duration::from_secs(1);

#[track_caller]
fn assert_bench_error<T: std::fmt::Debug>(outcome: Outcome<T>, text: &str) {
    let stop = outcome.unwrap_err();
    assert!(stop.verdict() == Verdict::Error && stop.to_string().contains(text), "{stop:?}");
}

#[tokio::test]
async fn lost_halved_doubled_and_noisy_replies_are_ridden_out() {
    let (cables, state) = (TestCables::new(&[]), tempdir().unwrap());
    let (mut count, mut previous) = (0, String::new());
    cables.edit_lines(move |line| {
        if !line.starts_with('<') {
            return Some(line);
        }
        count += 1;
        let stale = std::mem::replace(&mut previous, line.clone());
        match count % 7 {
            0 => None,
            2 => Some(line[..line.len() / 2].to_owned()),
            3 => Some(format!("{stale}{line}{line}")),
            4 => Some(format!("\0\u{1b}[2J*00\n{line}")),
            _ => Some(line),
        }
    });
    let mut bench = cables.prepared(state.path()).await;
    for step in 0..20 {
        let voltage = volts(3.5 + 0.02 * f64::from(step));
        bench.set_cells(Cells::all(voltage)).await.unwrap();
        assert!(
            (bench.cell_voltage(Cell::ALL[2]).await.unwrap().value - voltage).value().abs() < 0.004
        );
    }
}

#[tokio::test]
async fn a_lost_edge_is_an_error_and_not_an_absence() {
    let (cables, state) = (TestCables::new(&[]), tempdir().unwrap());
    let mut bench = cables.prepared(state.path()).await;
    bench.hold_in_reset().await.unwrap();
    cables.edit_lines(|line| (!line.contains("edge moarpwr")).then_some(line));
    let before = bench.drive(ControlPin::Moarpwr, true).await.unwrap();
    assert_bench_error(bench.edges(before, Signal::Moarpwr).await, "were lost");
}

/// Changes one byte in each of the next `count` lines that hold `text`.
fn damage(cables: &TestCables, text: &'static str, mut count: usize) {
    cables.edit_lines(move |line| {
        let is_hit = count > 0 && line.contains(text);
        count -= usize::from(is_hit);
        Some(if is_hit { line.replacen('.', ",", 1) } else { line })
    });
}

#[tokio::test]
async fn a_damaged_edge_is_made_good_with_the_time_that_it_lay_within() {
    let state = tempdir().unwrap();
    let pulse = async |damaged| {
        let cables = TestCables::new(&[]);
        let mut bench = cables.prepared(state.path()).await;
        bench.hold_in_reset().await.unwrap();
        damage(&cables, "edge moarpwr", damaged);
        let before = bench.drive(ControlPin::Moarpwr, true).await.unwrap();
        bench.wait(SECOND).await.unwrap();
        bench.drive(ControlPin::Moarpwr, false).await.unwrap();
        let edges = bench.edges(before, Signal::Moarpwr).await.unwrap();
        bench.close(Ok(())).await.unwrap();
        assert_eq!(edges.iter().map(|edge| edge.on).collect::<Vec<_>>(), [true, false]);
        (edges[1].after_edge(&edges[0]), bench.generic.notes.join("; "))
    };
    let ((truth, _), (width, notes)) = (pulse(0).await, pulse(1).await);
    assert!((width.value - truth.value).value().abs() <= width.uncertainty.value(), "{width}");
    assert!(truth.uncertainty < width.uncertainty && width.uncertainty < seconds(0.25), "{width}");
    assert!(notes.contains("1 of the fixture's reports did not arrive whole"), "{notes}");
}

#[tokio::test]
async fn two_events_lost_together_are_an_error() {
    let (cables, state) = (TestCables::new(&[]), tempdir().unwrap());
    let mut bench = cables.prepared(state.path()).await;
    damage(&cables, " console ", 2);
    assert_bench_error(bench.wait(700 * SECOND).await.and(bench.mark().await), "were lost");
}

#[tokio::test]
async fn damaged_console_text_is_marked_and_ends_nothing() {
    let (cables, state) = (TestCables::new(&[]), tempdir().unwrap());
    let mut bench = cables.prepared(state.path()).await;
    damage(&cables, " console ", 1);
    let began = bench.mark().await.unwrap();
    bench.wait(700 * SECOND).await.unwrap();
    assert_eq!(bench.edges(began, Signal::Heater).await.unwrap(), []);
    let console = bench.generic.take_console();
    let (_, after) = console.split_once("may have been lost here]\n").unwrap();
    assert!(after.contains("history: stored"), "{console}");
}

#[tokio::test]
async fn an_adapter_that_overruns_is_the_benchs_fault() {
    let state = tempdir().unwrap();
    // The second is only a warning that errors are being counted.
    for (status, verdict) in [(0x01, Verdict::Error), (0x04, Verdict::Fail)] {
        let cables = TestCables::new(&[]);
        let mut bench = cables.prepared(state.path()).await;
        let mut report = Frame::new(0x04, &[0, status, 0, 0, 0, 0, 0, 0]);
        report.kind = batt_can::FrameKind::Error;
        cables.meddle(move |incoming| match incoming {
            Incoming::Can(time, _) => Some(Incoming::Can(time, report)),
            other => Some(other),
        });
        let began = bench.mark().await.unwrap();
        assert_eq!(bench.longest_silence(began).await.unwrap_err().verdict(), verdict);
    }
}

#[tokio::test]
async fn a_card_that_garbles_its_frames_on_a_real_bus_blames_the_terminators() {
    let (cables, state) = (TestCables::new(&[]), tempdir().unwrap());
    let mut bench = cables.prepared(state.path()).await;
    bench.generic.simulated = false;
    // With its transceiver silenced by PA9, the controller does not see the bits that it sends.
    let silence = |session: &mut _| batt_bench::probe::stm32::drive(session, (0, 9), true);
    bench.generic.with_probe("breaking the bus", silence).await.unwrap();
    let began = bench.mark().await.unwrap();
    assert_bench_error(bench.longest_silence(began).await, "errors in its own bits");
}

#[tokio::test]
async fn a_silent_or_rebooted_fixture_ends_any_wait() {
    let state = tempdir().unwrap();
    let boot = encode(&"!0 0.0 boot").unwrap().to_string();
    for (replacement, text) in [(None, "did not answer"), (Some(boot), "rebooted")] {
        let cables = TestCables::new(&[]);
        let mut bench = cables.prepared(state.path()).await;
        cables.edit_lines(move |_| replacement.clone());
        let began = bench.now();
        assert_bench_error(bench.wait(600 * SECOND).await, text);
        assert!(bench.now() - began < 2 * SECOND);
    }
}

#[tokio::test]
async fn a_pass_does_not_stand_if_the_bench_broke_before_the_end() {
    let (cables, state) = (TestCables::new(&[]), tempdir().unwrap());
    let mut bench = cables.prepared(state.path()).await;
    cables.edit_lines(|_| None);
    assert_bench_error(bench.close(Ok(())).await, "did not answer");
    assert!(cables.sent.borrow().last().unwrap().contains(" safe*"));
}

#[tokio::test]
async fn another_fixture_is_asked_who_it_is_and_nothing_more() {
    let (cables, state) = (TestCables::new(&[]), tempdir().unwrap());
    let mut bench = cables.bench(state.path(), |setup| setup.fixture_serial = Some("FX-2".into()));
    let outcome = bench.prepare().await;
    assert_bench_error(bench.close(outcome).await, "is twin, and the rig file says FX-2");
    assert!(matches!(&cables.sent.borrow()[..], [only] if only.contains("identify")));
}

#[tokio::test]
async fn a_card_that_goes_quiet_on_a_sound_bench_has_failed() {
    let (cables, state) = (TestCables::new(&[]), tempdir().unwrap());
    let mut bench = cables.prepared(state.path()).await;
    cables.meddle(|incoming| match incoming {
        // Another node's heartbeat must not stand in for ours.
        Incoming::Can(time, _) => Some(Incoming::Can(time, Frame::new(0x708, &[5]))),
        other => Some(other),
    });
    let began = bench.mark().await.unwrap();
    let stop = bench.longest_silence(began).await.unwrap_err();
    assert!(stop.verdict() == Verdict::Fail && stop.to_string().contains("at PC 0x0800"), "{stop}");
}

#[tokio::test]
async fn a_real_pty_carries_bytes_refuses_a_second_user_and_reports_its_loss() {
    let (master, slave) = serialport::TTYPort::pair().unwrap();
    let path = std::path::PathBuf::from(serialport::SerialPort::name(&slave).unwrap());
    let mut master = SerialPort::adopt("master".into(), master).unwrap();
    let mut port = SerialPort::open(&path).unwrap();
    assert!(SerialPort::open(&path).err().unwrap().to_string().contains("is busy"));
    port.write(b"\x03\r\n\x11").await.unwrap();
    assert_eq!(master.read().await.unwrap(), b"\x03\r\n\x11");
    master.write(b"back").await.unwrap();
    assert_eq!(port.read().await.unwrap(), b"back");
    drop(master);
    assert!(port.read().await.unwrap_err().to_string().contains("was lost"));
    assert!(
        SerialPort::open(&tempdir().unwrap().path().join("none"))
            .err()
            .unwrap()
            .to_string()
            .contains("does not exist")
    );
}

#[test]
fn a_probe_is_missing_forbidden_ambiguous_or_busy_and_never_guessed() {
    let probe = |serial: &str, permitted| Attached {
        name: "ST-LINK".into(),
        serial: Some(serial.into()),
        permitted,
    };
    let attached = [probe("A1", true), probe("B2", false), probe("C3", true), probe("C3", true)];
    assert_eq!(select(&attached, "a1"), Ok(0));
    for (serial, text) in [
        ("B2", "forbidden"),
        ("C3", "two probes"),
        ("A", "missing; these are plugged in: A1 (ST-LINK)"),
    ] {
        assert!(select(&attached, serial).unwrap_err().contains(text), "{serial}");
    }
    let busy = explain_open_failure("A1", "USB error: Device or resource busy (os error 16)");
    assert!(busy.contains("close the debugger") && !busy.contains("rules"));
}

#[test]
fn each_bad_state_of_a_can_link_comes_with_its_mend() {
    let problem = |up, rate, state| link_problem("can0", up, Some(rate), Some(state));
    assert_eq!(problem(true, 1_000_000, CanState::ErrorActive), None);
    for (found, text) in [
        (problem(false, 1_000_000, CanState::Stopped), "is down"),
        (problem(true, 500_000, CanState::ErrorActive), "runs at 500000 bit/s"),
        (problem(true, 1_000_000, CanState::BusOff), "is bus-off"),
    ] {
        let found = found.unwrap();
        assert!(
            found.starts_with(text)
                && found.contains("ip link set can0 up type can bitrate 1000000"),
            "{found}"
        );
    }
}
