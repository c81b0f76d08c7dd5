//! The heaters, and the firmware that runs them.
//!
//! These cases override the breaker, which the `moarpwr` family tests, so that a card whose breaker
//! cannot carry the heaters still gets a verdict on its heater control. Flight hardware runs only those
//! of HEAT-3, with its breaker armed.

use batt_harness::Channel;
use batt_harness::Need::{
    Edges, EmulatedCells, Expendable, GaugeHold, GaugeTap, Heating, Inhibits, Load, NoOperator,
    Opd, Pins, Reads, Sees, Source, Thermistors,
};
use batt_harness::prelude::*;

use super::charge::set_charges;
use super::heater_faults::{
    gauge_absent, gauge_stuck, no_start, short_hides_cold, thermistor_fault,
};
use super::interlocks::{low_cell, low_charge};
use super::pace::{keep_awake, response, within};
use super::thermal::{await_cold, override_unless_flight, set_both, start_heating};
use super::thermostat::{again, out_of_operational, thresholds};
use crate::levels::reaches;

/// The load keeps the gauges awake, and the OPD overrides the breaker.
pub(super) const HEAT: &[Need] = &[Heating, Thermistors, Load, Opd, Sees(Signal::Heater)];
/// For a case that times the heat, or must see even a moment of it.
const TIMED: &[Need] = &[Heating, Thermistors, Load, Opd, Edges];
const TAP: &[Need] = &[Expendable, Heating, EmulatedCells, Thermistors, Load, Opd, Edges, GaugeTap];

pub(crate) fn cases() -> Vec<Case> {
    // The average at the switch would go on moving while an operator confirmed the step.
    let stepping = &[Expendable, Heating, Thermistors, Load, Opd, Sees(Signal::Heater), NoOperator];
    let measuring = &[EmulatedCells, Pins, Opd, Reads(Channel::Bus), Reads(Channel::Heater)];
    let unpowering =
        &[Expendable, Heating, EmulatedCells, Thermistors, Load, Opd, Edges, Source, Inhibits];
    let holding =
        &[Expendable, Heating, EmulatedCells, Thermistors, Load, Opd, Edges, GaugeTap, GaugeHold];
    let breaking = &[Expendable, Heating, Thermistors, Load, Opd, Edges, GaugeTap];
    let sweeping = &[Expendable, Heating, Thermistors, Load, Opd, Edges];
    let watching = &[Expendable, Heating, Thermistors, Load, Opd, Sees(Signal::Heater)];
    let mut cases = Vec::new();
    cases.extend(Case::each_pack("heater::thresholds", &["HEAT-1"], sweeping, thresholds));
    cases.push(Case::new("heater::again", &["HEAT-1"], stepping, again));
    cases.push(Case::new("heater::out_of_operational", &["HEAT-1"], watching, out_of_operational));
    cases.push(Case::new("heater::low_charge", &["HEAT-2"], TAP, low_charge));
    cases.extend(Case::each_pack("heater::straddle", &["HEAT-2"], TAP, straddle));
    cases.push(Case::new("heater::current", &["HEAT-3"], measuring, current));
    cases.push(Case::new("heater::reset_and_boot", &["HEAT-3"], TIMED, reset_and_boot));
    cases.push(Case::new("heater::lines_at_boot", &["HEAT-3"], &[Pins], lines_at_boot));
    cases.extend(Case::each_cell("heater::low_cell", &["HEAT-4"], TAP, low_cell));
    cases.extend(Case::each_pack("heater::gauge_absent", &["HEAT-4"], unpowering, gauge_absent));
    cases.extend(Case::each_pack("heater::gauge_stuck", &["HEAT-4"], holding, gauge_stuck));
    cases.push(Case::new("heater::no_start", &["HEAT-4"], holding, no_start));
    cases.extend(Case::each_cell(
        "heater::thermistor_fault",
        &["HEAT-5"],
        breaking,
        thermistor_fault,
    ));
    cases.push(Case::new("heater::short_hides_cold", &["HEAT-5"], watching, short_hides_cold));
    cases
}

/// With this pack over 25 % and the other under, it is the mean that decides, once.
async fn straddle(bench: &mut Bench, pack: Pack) -> Outcome {
    bench.override_breaker().await?;
    keep_awake(bench).await?;
    bench.step("Waited for the card's first readings");
    bench.await_telemetry().await?;

    let (high, low) = (bench.figure("HEAT-2.above")?, bench.figure("HEAT-2.straddle_low")?);
    bench.step(format!("Chilled both packs with {pack} at {high} and the other at {low}"));
    bench.halt_for_gauges().await?;
    set_both(bench, bench.figure("HEAT-1.cold")?).await?;
    let began = set_charges(bench, pack, [high, low]).await?;
    await_cold(bench, pack).await?;
    bench.wait(response(bench)?).await?;
    if !bench
        .check_edges(began, Signal::Heater, true, "heater.starts_at_20_percent", "HEAT-2.unwanted")
        .await?
    {
        return Ok(());
    }

    let (high, low) = (bench.figure("HEAT-2.ample_high")?, bench.figure("HEAT-2.ample_low")?);
    bench.step(format!("Kept both packs cold with {pack} at {high} and the other at {low}"));
    bench.halt_for_gauges().await?;
    let began = set_charges(bench, pack, [high, low]).await?;
    reaches(bench, Signal::Heater, true, response(bench)?).await?;
    bench.wait(bench.figure_time("HEAT-4.quiet")?).await?;
    let switches = bench.edges(began, Signal::Heater).await?.len();
    bench
        .check("heater.switches_at_32_percent", Reading::count(switches), "HEAT-2.steady")
        .map(drop)
}

/// The heaters' current, if they had the least resistance that passes. The fixture sees their voltage
/// far more finely than it sees their share of the card's current.
async fn check_off(bench: &mut Bench, name: &str) -> Outcome {
    let least = bench.limit_min::<Ohms>("HEAT-3.resistance")?;
    let current = bench.heater_voltage().await?.convert(amps(least.value().recip()));
    bench.check(name, current, "HEAT-3.off").map(drop)
}

/// The heaters need both control lines, and then draw what their resistance says at any bus voltage.
async fn current(bench: &mut Bench) -> Outcome {
    bench.step("Raised each heater line alone");
    override_unless_flight(bench).await?;
    bench.hold_in_reset().await?;
    if bench.is_flight_hardware() {
        bench.drive(ControlPin::Moarpwr, true).await?;
    }
    bench.drive(ControlPin::Heater2, true).await?;
    check_off(bench, "heater.current_line2_alone").await?;
    bench.drive(ControlPin::Heater2, false).await?;
    bench.drive(ControlPin::Heater1, true).await?;
    check_off(bench, "heater.current_line1_alone").await?;

    for (bus, name) in [(volts(6.0), "6v0"), (volts(8.4), "8v4"), (volts(7.2), "7v2")] {
        bench.step(format!("Switched the heaters on with the bus at {bus}"));
        // The discharge path drops about 40 mV.
        bench.set_cells(Cells::all((bus + millivolts(40.0)) / 2.0)).await?;
        let idle = bench.supply_current().await?;
        bench.drive(ControlPin::Heater2, true).await?;
        let drawn = bench.supply_current().await? - idle;
        let (across_bus, across_heaters) =
            (bench.bus_voltage().await?, bench.heater_voltage().await?);
        bench.drive(ControlPin::Heater2, false).await?;
        bench.check(format!("heater.load_at_{name}"), across_bus / drawn, "HEAT-3.resistance")?;
        if name == "7v2" {
            bench.check("heater.resistance", across_heaters / drawn, "HEAT-3.resistance")?;
        }
    }
    Ok(())
}

/// A warm card never heats as it boots, and a reset stops the heat at once.
async fn reset_and_boot(bench: &mut Bench) -> Outcome {
    bench.step("Switched a warm card off and on");
    let booted = bench.power_cycle().await?;
    bench.await_telemetry().await?;
    bench.wait(response(bench)?).await?;
    let glitches = bench.edges(booted, Signal::Heater).await?.len();
    bench.check("heater.switches_at_boot", Reading::count(glitches), "HEAT-3.glitches")?;
    check_off(bench, "heater.current_when_warm").await?;

    start_heating(bench).await?;
    bench.step("Held the MCU in reset while heating");
    bench.hold_in_reset().await?;
    check_off(bench, "heater.current_in_reset").await
}

/// The heaters need both lines high, so that one fault cannot switch them on. A line that is high
/// alone gives no heat, and is seen only by the probe.
async fn lines_at_boot(bench: &mut Bench) -> Outcome {
    bench.step("Reset a warm card, and watched its heater lines until it had its first readings");
    bench.hold_in_reset().await?;
    let (began, mut is_high) = (bench.resume().await?, false);
    let patience = bench.figure_time("CAN-1.boot_patience")?
        + bench.figure_time("TLM-1.telemetry_patience")?;
    within(bench, patience, async |bench| {
        for line in [ControlPin::Heater1, ControlPin::Heater2] {
            is_high |= bench.is_pin_high(line).await?;
        }
        let has_booted = bench.heartbeats(began)?.len() > 1;
        Ok(has_booted && bench.reported(Pack::ALL[1], reported::CELL1_VOLTAGE).await? > volts(0.0))
    })
    .await?;
    bench.check("heater.line_high_at_boot", Reading::yes_no(is_high), "HEAT-3.line_high").map(drop)
}
