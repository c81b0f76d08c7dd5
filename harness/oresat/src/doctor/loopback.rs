//! Driving each of the fixture's outputs, and seeing it arrive by some other path.
//!
//! The bounds here tell a wire that is off or crossed from one that is on. They judge no card. The
//! MCU is in reset throughout.

use std::time::Duration;

use batt_bench::capability::Capability;
use batt_core::Stop;

use super::crossed::{self, GAUGE_TURN};
use super::{Findings, Health};
use crate::bench::Inhibit;
use crate::card::registers::{CARD_PACK_CFG, PACK_CFG, TEMP1, TEMP2};
use crate::prelude::*;

use batt_protocol::Switch;

const SETTLING: Duration = Duration::from_millis(500);
const TEST_CURRENT: Amps = milliamps(300.0);
/// Far past either of the breaker's limits.
const OVERLOAD: Amps = milliamps(700.0);
const TEMPERATURES: [u16; 2] = [TEMP1, TEMP2];

/// A coarse instrument gets its own uncertainty, if that is more.
fn near<Q: Quantity>(reading: Reading<Q>, expected: Q, within: Q) -> bool {
    (reading.value - expected).value().abs()
        <= within.value().max(2.0 * reading.uncertainty.value())
}

/// Whether the bench has a capability. If not, the findings say what is left unchecked.
fn has(bench: &Bench, capability: Capability, subject: &str, findings: &mut Findings<'_>) -> bool {
    let has = bench.generic.setup.offers.has(capability);
    if !has {
        findings.unchecked(subject, capability.lacking());
    }
    has
}

/// `None`, with a finding that says why, if the bench cannot do it.
fn if_possible<T>(
    outcome: Outcome<T>,
    subject: &str,
    findings: &mut Findings<'_>,
) -> Outcome<Option<T>> {
    match outcome {
        Err(Stop::Skipped(why)) => Ok(None).inspect(|_| findings.unchecked(subject, why)),
        other => other.map(Some),
    }
}

pub(super) async fn run(bench: &mut Bench, findings: &mut Findings<'_>) -> Outcome {
    if bench.has_live_cells() {
        findings.unchecked(
            "cells",
            "they are live, so the cell, source and load channels are not driven",
        );
    } else {
        cells(bench, findings).await?;
        currents(bench, findings).await?;
    }
    for pack in Pack::ALL {
        if has(bench, Capability::GaugeTap, &format!("{pack} gauge tap"), findings) {
            let outcome = gauge(bench, pack, findings).await;
            if_possible(outcome, &format!("{pack} thermistors"), findings)?;
        }
    }
    if bench.generic.profile()?.chip.is_stm32() {
        let outcome = control_lines(bench, findings).await;
        if_possible(outcome, "control lines", findings)?;
    }
    if has(bench, Capability::VbuspLoad, Signal::Fault.name(), findings) {
        let outcome = breaker(bench, findings).await;
        if_possible(outcome, Signal::Fault.name(), findings)?;
    }
    if has(bench, Capability::Switch(Switch::InhibitBus), "inhibits", findings) {
        inhibits(bench, findings).await?;
    }
    Ok(())
}

/// Four different voltages, so that crossed channels show.
async fn cells(bench: &mut Bench, findings: &mut Findings<'_>) -> Outcome {
    let cells =
        Cells::all(volts(3.6)).tilted(Cell::ALL[0], volts(3.3)).tilted(Cell::ALL[2], volts(3.45));
    bench.set_cells(cells).await?;
    for cell in Cell::ALL {
        let reading = bench.cell_voltage(cell).await?;
        let sound = near(reading, cells[cell], millivolts(5.0));
        findings.judge(
            cell.to_string(),
            sound,
            format!("set to {}, reads {reading}", cells[cell]),
            "check its force and sense wires",
        );
    }
    for (subject, reading, point) in [
        ("VBUS sense", bench.bus_voltage().await, "TP25"),
        ("VBUSP sense", bench.vbusp_voltage().await, "TP18"),
    ] {
        let Some(reading) = if_possible(reading, subject, findings)? else { continue };
        let sound = near(reading, volts(7.15), millivolts(150.0));
        findings.judge(
            subject,
            sound,
            format!("reads {reading} from packs of 7.2 V"),
            &format!("check the wire to {point}"),
        );
    }
    if bench.generic.event_loop.cables.is_lab() {
        crossed::cells_by_the_gauges(bench, cells, findings).await?;
    }
    bench.set_cells(Cells::all(Bench::NOMINAL)).await.map(drop)
}

async fn currents(bench: &mut Bench, findings: &mut Findings<'_>) -> Outcome {
    let idle = bench.supply_current().await?;
    for (subject, charging) in [("bus source", true), ("bus load", false)] {
        if !has(
            bench,
            if charging { Capability::Source } else { Capability::Load },
            subject,
            findings,
        ) {
            continue;
        }
        let into_bus = if charging { TEST_CURRENT } else { -TEST_CURRENT };
        if charging {
            bench.charge_at(TEST_CURRENT).await?
        } else {
            bench.discharge_at(TEST_CURRENT).await?
        };
        let (given, taken) = (bench.bus_current().await?, idle - bench.supply_current().await?);
        let sound = near(given, into_bus, milliamps(20.0))
            && near(taken - given, amps(0.0), milliamps(5.0));
        findings.judge(
            subject,
            sound,
            format!("set to {into_bus}, gives {given}, and the packs take {taken}"),
            "check the VBUS and ground wires on J1",
        );
        // Only the fixture has comparators and counters of its own.
        let is_fixture = !bench.generic.event_loop.cables.is_lab();
        for pack in Pack::ALL.into_iter().filter(|_| is_fixture) {
            let (signal, other) = if charging {
                (pack.charging(), pack.discharging())
            } else {
                (pack.discharging(), pack.charging())
            };
            let (current, before) =
                (bench.pack_current(pack).await?, bench.pack_charge(pack).await?);
            let began = bench.now();
            bench.wait(SETTLING).await?;
            let moved = bench.pack_charge(pack).await? - before;
            let expected =
                milliamp_hours(current.value.value() * (bench.now() - began).as_secs_f64() / 3.6);
            let counted = near(moved, expected, milliamp_hours(expected.value().abs() / 2.0));
            let on = bench.is_on(signal).await? && !bench.is_on(other).await?;
            let seen = format!(
                "{} at {current}, {}",
                if on { "on" } else { "wrong" },
                if counted { "and counted" } else { "and not counted" }
            );
            findings.judge(
                signal.name(),
                on && counted,
                seen,
                "check that pack's four cell wires, and its monitors' ALERT lines",
            );
        }
    }
    bench.discharge_at(amps(0.0)).await?;
    if !has(bench, Capability::VbuspLoad, "VBUSP load", findings) {
        return Ok(());
    }
    bench.load_vbusp(milliamps(100.0)).await?;
    let drawn = bench.supply_current().await? - idle;
    findings.judge(
        "VBUSP load",
        near(drawn, milliamps(100.0), milliamps(8.0)),
        format!("set to 100 mA, draws {drawn}"),
        "check the load's wire to TP18",
    );
    bench.load_vbusp(amps(0.0)).await.map(drop)
}

/// The gauge is the only thing that can see a thermistor channel.
async fn gauge(bench: &mut Bench, pack: Pack, findings: &mut Findings<'_>) -> Outcome {
    let (subject, points) =
        (format!("{pack} gauge tap"), ["TP21 and TP22", "TP19 and TP20"][pack.index()]);
    let configuration = match bench.read_gauge(pack, PACK_CFG).await {
        Err(Stop::Fail { seen, .. }) => {
            let fix = match bench.generic.setup.offers.has(Capability::TapByProbe) {
                true => "see that this pack has its cells, and that no inhibit is pressed".into(),
                false => format!("check the wires to {points}; its thermistors were not checked"),
            };
            findings.judge(subject, false, seen, &fix);
            return Ok(());
        }
        other => other?,
    };
    let is_lab = bench.generic.event_loop.cables.is_lab();
    if bench.generic.setup.offers.has(Capability::TapByProbe) {
        findings.add(&subject, Health::Sound, "answers through the probe and the MCU");
    } else if is_lab && bench.generic.profile()?.chip.is_stm32() {
        let is_own = crossed::tap_is_on_its_gauge(bench, pack).await?;
        let seen = if is_own {
            "answers, and is on that gauge's bus"
        } else {
            "answers, but not from that gauge's bus"
        };
        findings.judge(&subject, is_own, seen, &format!("move its wires to {points}"));
    }
    let hold = Capability::Switch([Switch::HoldGauge1, Switch::HoldGauge2][pack.index()]);
    if bench.generic.setup.offers.has(hold) {
        bench.hold_gauge_bus(pack, true).await?;
        let held = matches!(bench.read_gauge(pack, PACK_CFG).await, Err(Stop::Fail { .. }));
        bench.hold_gauge_bus(pack, false).await?;
        let seen = if held { "answers, and can be held" } else { "answers even while held" };
        findings.judge(subject, held, seen, "check the transistor on that clock line");
    }
    if !has(bench, Capability::Thermistors, &format!("{pack} thermistors"), findings) {
        return Ok(());
    }

    bench.write_gauge(pack, PACK_CFG, CARD_PACK_CFG).await?;
    let settings = [(pack.lower(), celsius(10.0)), (pack.upper(), celsius(40.0))];
    for (cell, temperature) in settings {
        bench.set_thermistor(cell, Thermistor::At(temperature)).await?;
    }
    bench.wait(GAUGE_TURN).await?;
    for (index, (cell, temperature)) in settings.into_iter().enumerate() {
        let read = celsius(
            (f64::from(bench.read_gauge(pack, TEMPERATURES[index]).await?) / 10.0 - 273.15).round(),
        );
        let connector = [["JP2", "JP1"], ["JP4", "JP3"]][pack.index()][index];
        let sound = near(Reading::exact(read), temperature, celsius(4.0));
        let fix = format!(
            "check that it is on {connector}, and that the card's own thermistor is off it"
        );
        findings.judge(
            format!("{cell} thermistor"),
            sound,
            format!("set to {temperature}, the gauge reads {read}"),
            &fix,
        );
    }
    bench.set_temperature(pack, celsius(25.0)).await?;
    bench.write_gauge(pack, PACK_CFG, configuration).await
}

/// The heater lines are raised for a moment only, and the breaker may well trip on them.
async fn control_lines(bench: &mut Bench, findings: &mut Findings<'_>) -> Outcome {
    for (signal, pins, fix) in [
        (Signal::Moarpwr, &[ControlPin::Moarpwr][..], "check the wire to R44"),
        (Signal::Heater, &[ControlPin::Heater1, ControlPin::Heater2], "check the wire to JP14"),
    ] {
        let Some(was_on) = if_possible(bench.is_on(signal).await, signal.name(), findings)? else {
            continue;
        };
        if !bench.is_flight_hardware() {
            bench.override_breaker().await?;
        }
        let began = bench.mark().await?;
        for &pin in pins {
            match bench.drive(pin, true).await {
                Err(Stop::Fail { .. }) => break,
                other => other?,
            };
        }
        let rose = bench.generic.await_change(began, signal, true, SETTLING).await?.is_some();
        let sensed = signal != Signal::Heater
            || !bench.is_on(signal).await?
            || bench.generic.setup.offers.reading(batt_protocol::Channel::Heater).is_none()
            || bench.heater_voltage().await?.value > volts(5.0);
        let sound = rose && sensed && !was_on;
        findings.judge(
            signal.name(),
            sound,
            if sound { "follows the MCU's pin" } else { "does not follow the MCU's pin" },
            fix,
        );
    }
    // A trip has already lowered them.
    let is_powered = bench.generic.setup.power.is_none() || bench.is_on(Signal::Vbusp).await?;
    if is_powered { bench.hold_in_reset().await } else { Ok(()) }
}

async fn breaker(bench: &mut Bench, findings: &mut Findings<'_>) -> Outcome {
    bench.reset_breaker().await?;
    bench.hold_in_reset().await?;
    let loaded = bench.load_vbusp(OVERLOAD).await?;
    let tripped =
        bench.generic.await_change(loaded, Signal::Fault, true, SETTLING).await?.is_some();
    bench.load_vbusp(amps(0.0)).await?;
    let seen = if tripped {
        "follows a trip of the breaker".into()
    } else {
        format!("stayed off at {OVERLOAD}")
    };
    findings.judge(
        Signal::Fault.name(),
        tripped,
        seen,
        "check the wire to TP17, and then the card's breaker",
    );
    bench.reset_breaker().await.map(drop)
}

/// No test of the suite needs these. Grounding !SD would cost live cells' gauges their counts.
async fn inhibits(bench: &mut Bench, findings: &mut Findings<'_>) -> Outcome {
    let all = [
        ("bus inhibit", Inhibit::Bus, "check the solenoid on SW3"),
        ("cell inhibit", Inhibit::Cells, "check the wire to !SD"),
    ];
    for (subject, inhibit, fix) in all.into_iter().take(if bench.has_live_cells() { 1 } else { 2 })
    {
        let pressed = bench.inhibit(inhibit, true).await?;
        let dropped =
            bench.wait_for_edge(pressed, Signal::Vbusp, false, 2 * SETTLING).await?.is_some();
        bench.inhibit(inhibit, false).await?;
        findings.warn_unless(
            subject,
            dropped,
            if dropped { "takes the bus down" } else { "leaves the bus up" },
            fix,
        );
        bench.expect_level(Signal::Vbusp, true, 4 * SETTLING).await?;
    }
    Ok(())
}
