//! The heaters, and the firmware that runs them.
//!
//! These cases override the breaker, which the `moarpwr` family tests, so that a card whose breaker
//! cannot carry the heaters still gets a verdict on its heater control.

use batt_harness::Need::{EmulatedCells, GaugeTap, Heating, Pins, Thermistors};
use batt_harness::prelude::*;

use super::charge::set_charges;
use super::heater_faults::{gauge_absent, gauge_stuck, thermistor_fault};
use super::interlocks::{low_cell, low_charge};
use super::thermal::{WARM, ensure_charge, set_both, start_heating};

pub(crate) fn cases() -> Vec<Case> {
    let mut cases = Vec::new();
    cases.extend(Case::each_pack(
        "heater::thresholds",
        &["HEAT-1"],
        &[Heating, Thermistors],
        thresholds,
    ));
    cases.push(Case::new(
        "heater::low_charge",
        &["HEAT-2"],
        &[Heating, EmulatedCells, Thermistors, GaugeTap],
        low_charge,
    ));
    cases.extend(Case::each_pack(
        "heater::straddle",
        &["HEAT-2"],
        &[Heating, EmulatedCells, Thermistors, GaugeTap],
        straddle,
    ));
    cases.push(Case::new("heater::current", &["HEAT-3"], &[EmulatedCells, Pins], current));
    cases.push(Case::new(
        "heater::reset_and_boot",
        &["HEAT-3"],
        &[Heating, Thermistors],
        reset_and_boot,
    ));
    cases.extend(Case::each_cell(
        "heater::low_cell",
        &["HEAT-4"],
        &[Heating, EmulatedCells, Thermistors],
        low_cell,
    ));
    cases.extend(Case::each_pack(
        "heater::gauge_absent",
        &["HEAT-4"],
        &[Heating, EmulatedCells, Thermistors],
        gauge_absent,
    ));
    cases.extend(Case::each_pack(
        "heater::gauge_stuck",
        &["HEAT-4"],
        &[Heating, Thermistors, GaugeTap],
        gauge_stuck,
    ));
    cases.extend(Case::each_cell(
        "heater::thermistor_fault",
        &["HEAT-5"],
        &[Thermistors],
        thermistor_fault,
    ));
    cases
}

/// One pack is swept down and back while the other stays warm: either pack starts the heat, and it
/// takes both to stop it.
async fn thresholds(bench: &mut Bench, pack: Pack) -> Outcome {
    bench.override_breaker().await?;
    ensure_charge(bench).await?;
    let began = bench.mark().await?;
    let offset = bench.reported(pack, reported::TEMPERATURE).await? - WARM;
    bench.begin_plot(format!("The average temperature that {pack} reported, down and back"));
    for (on, name, limit) in [(true, "heat_on", "HEAT-1.start"), (false, "heat_off", "HEAT-1.stop")]
    {
        bench.step(format!(
            "{} {pack} slowly with the other pack warm",
            if on { "Cooled" } else { "Warmed" }
        ));
        let switched_at = sweep(bench, pack, on, offset).await?;
        bench.check_plotted(pack.key(name), switched_at, limit)?;
        if switched_at.is_bound() {
            return Ok(());
        }
    }
    bench.wait(bench.figure_time("HEAT-1.after_sweep")?).await?;
    let switches = bench.edges(began, Signal::Heater).await?.len();
    bench.check("heater.switches", Reading::count(switches), "HEAT-1.switches").map(drop)
}

/// Ramps away from freezing until the heater turns `on`, and returns the farthest average reported
/// by then. Each whole degree is shown for as long as the firmware has to act.
async fn sweep(
    bench: &mut Bench,
    pack: Pack,
    on: bool,
    offset: Celsius,
) -> Outcome<Reading<Celsius>> {
    let degree_time = bench.figure_time("HEAT-1.degree_time")?;
    let end = bench.figure::<Celsius>("HEAT-1.sweep_end")?.value();
    let (start, sign) = (3.0, if on { -1.0 } else { 1.0 });
    // An average comes to rest slowly, so it is pulled harder while it is far from the start.
    let began = bench.set_temperature(pack, celsius(sign * 7.0) - offset).await?;
    let (mut farthest, mut ramp_began) = (f64::NEG_INFINITY, None);
    loop {
        // The heater is read first, so that any value which the firmware acted on has been seen.
        let heating = bench.is_on(Signal::Heater).await?;
        let average = bench.reported(pack, reported::AVERAGE_TEMPERATURE).await?;
        bench.plot_dot(if heating { "heater on" } else { "heater off" }, average);
        farthest = farthest.max(sign * average.value());
        let reading = Reading::exact(celsius(sign * farthest));
        if heating == on {
            return Ok(reading);
        }
        if farthest >= 0.0 || bench.since(began) > bench.figure_time("HEAT-1.patience")? {
            let elapsed = bench.now() - *ramp_began.get_or_insert(bench.now());
            let degrees = start + elapsed.div_duration_f64(degree_time);
            if degrees > end && farthest < end / 2.0 {
                return Err(Stop::fail(
                    format!("{pack}'s reported average to follow its thermistors"),
                    reading.to_string(),
                ));
            } else if degrees > end {
                return Ok(if on { reading.or_less() } else { reading.or_more() });
            }
            bench.set_temperature(pack, celsius(sign * degrees) - offset).await?;
        }
        bench.wait(Duration::from_millis(250)).await?;
    }
}

/// With this pack over 25 % and the other under, it is the mean that decides, once.
async fn straddle(bench: &mut Bench, pack: Pack) -> Outcome {
    bench.override_breaker().await?;
    bench.step("Waited for the card's first readings");
    bench.await_telemetry().await?;

    let (high, low) = (bench.figure("HEAT-2.above")?, bench.figure("HEAT-2.straddle_low")?);
    bench.step(format!("Chilled both packs with {pack} at {high} and the other at {low}"));
    let began = set_charges(bench, pack, [high, low]).await?;
    set_both(bench, bench.figure("HEAT-1.cold")?).await?;
    let threshold = bench.limit_max::<Celsius>("HEAT-1.start")?;
    bench
        .await_reported(
            pack,
            reported::AVERAGE_TEMPERATURE,
            bench.figure_time("HEAT-1.patience")?,
            "a cold average",
            |t| t <= threshold,
        )
        .await?;
    bench.wait(bench.figure_time("HEAT-1.watch")?).await?;
    if !bench
        .check_edges(began, Signal::Heater, true, "heater.starts_at_20_percent", "HEAT-2.unwanted")
        .await?
    {
        return Ok(());
    }

    let (high, low) = (bench.figure("HEAT-2.ample_high")?, bench.figure("HEAT-2.ample_low")?);
    bench.step(format!("Kept both packs cold with {pack} at {high} and the other at {low}"));
    let began = set_charges(bench, pack, [high, low]).await?;
    bench.wait(bench.figure_time("HEAT-1.watch")?).await?;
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
    bench.override_breaker().await?;
    bench.hold_in_reset().await?;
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

/// A reset stops the heat at once, and a warm card never heats as it boots.
async fn reset_and_boot(bench: &mut Bench) -> Outcome {
    start_heating(bench).await?;
    bench.step("Held the MCU in reset while heating");
    bench.hold_in_reset().await?;
    check_off(bench, "heater.current_in_reset").await?;

    bench.step("Switched a warm card off and on");
    set_both(bench, WARM).await?;
    // The gauges stay powered, so their averages must warm up too.
    bench.wait(bench.figure_time("HEAT-3.warming")?).await?;
    let booted = bench.power_cycle().await?;
    bench.await_telemetry().await?;
    bench.wait(bench.figure_time("HEAT-3.boot_watch")?).await?;
    let glitches = bench.edges(booted, Signal::Heater).await?.len();
    bench.check("heater.switches_at_boot", Reading::count(glitches), "HEAT-3.glitches")?;
    check_off(bench, "heater.current_when_warm").await
}
