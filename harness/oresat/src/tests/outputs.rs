//! The guards on what leaves for the fixture: no overload, and nothing past a terminal's range.

use std::cell::RefCell;
use std::rc::Rc;
use std::time::Duration;

use batt_bench::device::{Terminal, Wiring};
use tempfile::tempdir;

use super::support::TestCables;
use crate::bench::Inhibit;
use crate::prelude::*;

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(outcome: Outcome<T>, words: &str) {
    let refusal = outcome.unwrap_err().to_string();
    assert!(refusal.contains(words), "{refusal}");
}

#[tokio::test]
async fn a_load_that_one_pack_cannot_carry_is_refused_in_any_order() {
    const REVERSES: &str = "could reverse a cell";
    let (cables, state) = (TestCables::generic(), tempdir().unwrap());
    let mut bench = cables.prepared(state.path()).await;
    bench.limit_cells(amps(0.6)).await.unwrap();
    cables.sent.borrow_mut().clear();
    assert_refused(bench.discharge_at(amps(0.7)).await, "`limit_cells` to 1.208 A");
    assert_refused(bench.discharge_at(amps(2.5)).await, "together to 740 mA or less");
    assert_refused(bench.load_vbusp(amps(0.3)).await, REVERSES);
    assert_refused(bench.limit_cells(amps(0.4)).await, REVERSES);
    assert_eq!(*cables.sent.borrow(), [""; 0]);

    bench.limit_cells(amps(1.25)).await.unwrap();
    bench.discharge_at(amps(0.6)).await.unwrap();
    assert_refused(bench.load_vbusp(amps(0.2)).await, REVERSES);
    assert_refused(bench.limit_cells(amps(1.0)).await, REVERSES);
    bench.remove_cells(Pack::ALL[1], Cells::all(Bench::NOMINAL)).await.unwrap();
    assert_refused(bench.discharge_at(amps(0.8)).await, REVERSES);

    // A new session has the fixture's own low limit again, and here the load comes first.
    bench.generic.connect().await.unwrap();
    bench.discharge_at(amps(0.3)).await.unwrap();
    assert_refused(bench.set_cells(Cells::all(Bench::NOMINAL)).await, REVERSES);
}

#[tokio::test]
async fn one_pack_carries_the_largest_load_allowed_and_the_heaters() {
    let mut bench = TestCables::generic().prepared(tempdir().unwrap().path()).await;
    let (pack, full) = (Pack::ALL[0], volts(4.5));
    bench.override_breaker().await.unwrap();
    bench.hold_in_reset().await.unwrap();
    bench.discharge_at(milliamps(740.0)).await.unwrap();
    bench.remove_cells(pack.other(), Cells::all(full)).await.unwrap();
    for heater in [ControlPin::Heater1, ControlPin::Heater2] {
        bench.drive(heater, true).await.unwrap();
    }
    assert!(bench.pack_current(pack).await.unwrap().value < amps(-1.05));
    for cell in [pack.lower(), pack.upper()] {
        assert!(bench.cell_voltage(cell).await.unwrap().value > full - millivolts(20.0));
    }
}

/// Closing resets the MCU, which lets MOARPWR fall.
#[tokio::test]
async fn closing_under_a_load_that_needs_moarpwr_does_not_trip_the_breaker() {
    let (cables, state) = (TestCables::new(&[]), tempdir().unwrap());
    let mut bench = cables.prepared(state.path()).await;
    bench.hold_in_reset().await.unwrap();
    bench.drive(ControlPin::Moarpwr, true).await.unwrap();
    bench.load_vbusp(milliamps(380.0)).await.unwrap();
    assert!(!bench.is_on(Signal::Fault).await.unwrap());

    let heard = Rc::new(RefCell::new(String::new()));
    let lines = heard.clone();
    cables.edit_lines(move |line| {
        lines.borrow_mut().push_str(&line);
        Some(line)
    });
    bench.close(Ok(())).await.unwrap();
    let heard = heard.borrow();
    assert!(heard.contains("edge moarpwr off") && !heard.contains("edge fault on"), "{heard}");
}

#[tokio::test]
async fn live_cells_have_no_channel_to_overload() {
    let mut bench =
        TestCables::generic().bench(tempdir().unwrap().path(), |setup| setup.live_cells = true);
    bench.generic.connect().await.unwrap();
    bench.discharge_at(amps(2.5)).await.unwrap();
}

const ONE_CELL: (&str, &[Terminal]) = (
    "one-cell",
    &[
        Terminal::output("battery", Unit::Volt, [0.0, 3.0, 3.6], "cell1"),
        Terminal::output("load", Unit::Ampere, [0.0, 0.0, 0.7], "load.vbusp"),
        Terminal::output("relay", Unit::Count, [0.0, 0.0, 1.0], "hold.gauge1"),
    ],
);

#[tokio::test]
async fn no_call_gets_past_a_terminals_range() {
    const UNWIRED: &str = "none of this device's terminals";
    let (cables, state) = (TestCables::generic(), tempdir().unwrap());
    let mut bench =
        cables.bench(state.path(), |setup| setup.wiring = Some(Wiring::of_twin(ONE_CELL).unwrap()));
    bench.generic.prepare_device().await.unwrap();
    bench.set_nominal().await.unwrap();
    cables.sent.borrow_mut().clear();
    let (high, moment) = (Cells::all(volts(4.4)), Duration::from_millis(10));
    assert_refused(bench.set_cells(high).await, "`battery` takes 0 V to 3.6 V");
    assert_refused(bench.pulse_cells(high, moment).await, "`battery` takes");
    assert_refused(bench.remove_cells(Pack::ALL[1], high).await, "`battery` takes");
    assert_refused(bench.set_cells(Cells::all(volts(3.0))).await, UNWIRED);
    assert_refused(bench.load_vbusp(amps(0.75)).await, "`load` takes");
    assert_refused(bench.charge_to(volts(8.0), amps(0.1)).await, UNWIRED);
    assert_refused(bench.discharge_at(amps(0.1)).await, UNWIRED);
    assert_refused(bench.inhibit(Inhibit::Bus, true).await, UNWIRED);
    assert_refused(bench.set_temperature(Pack::ALL[0], celsius(0.0)).await, UNWIRED);
    assert_refused(bench.limit_cells(amps(1.25)).await, "at most 840 mA");
    assert_refused(bench.set("relay", count(0.4)).await, "was refused");
    assert_refused(bench.set("load", amps(0.7)).await, "could reverse a cell");
    assert_eq!(*cables.sent.borrow(), [""; 0]);

    bench.limit_cells(milliamps(840.0)).await.unwrap();
    bench.set("load", amps(0.7)).await.unwrap();
}

#[test]
fn a_terminal_in_a_unit_that_no_channel_has_is_refused() {
    let wire = |terminal| {
        let terminals = Box::leak(Box::new([terminal]));
        Wiring::of_twin(("box", terminals))
    };
    for unit in [Unit::Celsius, Unit::Ohm, Unit::Second, Unit::Percent, Unit::Count] {
        assert!(wire(Terminal::input("x", unit, "aux1.i")).unwrap_err().contains("measures only"));
    }
    for unit in [Unit::Celsius, Unit::Ohm, Unit::Second, Unit::Percent, Unit::MilliampHour] {
        let refusal = wire(Terminal::output("x", unit, [0.0, 1.0, 25.0], "aux1")).unwrap_err();
        assert!(refusal.contains("gives only"));
    }
    assert!(wire(Terminal::input("x", Unit::MilliampHour, "pack1.i")).is_err());
}

#[tokio::test]
async fn each_kind_of_fixture_has_its_own_reach() {
    for (cables, is_ours) in [(TestCables::new(&[]), true), (TestCables::generic(), false)] {
        let mut bench = cables.prepared(tempdir().unwrap().path()).await;
        assert_eq!(bench.coldest(), celsius(if is_ours { -40.0 } else { -29.0 }));
        assert_eq!(bench.set_temperature(Pack::ALL[0], celsius(-40.0)).await.is_ok(), is_ours);
        assert_eq!(bench.discharge_at(amps(0.9)).await.is_ok(), is_ours);
        bench.limit_cells(amps(1.25)).await.unwrap();
        assert_eq!(matches!(bench.charge_at(amps(1.2)).await, Err(Stop::Skipped(_))), is_ours);
    }
}

#[tokio::test]
async fn our_board_skips_a_device_whose_battery_is_too_low_for_its_loads() {
    let mut bench = TestCables::new(&[]).bench(tempdir().unwrap().path(), |setup| {
        setup.wiring = Some(Wiring::of_twin(ONE_CELL).unwrap());
    });
    assert_refused(bench.generic.prepare_device().await, "draw nothing under");
}
