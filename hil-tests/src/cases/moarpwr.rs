//! The breaker, and the MOARPWR line that raises its limit for the heaters.

use batt_harness::Need::{
    Edges, EmulatedCells, Heating, Load, NoOperator, Opd, Pins, Reads, Thermistors, VbuspLoad,
};
use batt_harness::prelude::*;
use batt_harness::{Channel, Edge};

use super::flow::{FULL_CELL_LIMIT, STRONG_CELLS};
use super::pace::{keep_awake, response, within};
use super::steps::step_figure;
use super::thermal::{WARM, ensure_charge, expect_heat, set_both};
use crate::levels::reaches;

pub(crate) fn cases() -> Vec<Case> {
    let ramp =
        &[EmulatedCells, Pins, VbuspLoad, NoOperator, STRONG_CELLS, Need::Sees(Signal::Fault)];
    let steady = &[EmulatedCells, Pins, VbuspLoad, STRONG_CELLS, Edges];
    let heat = &[EmulatedCells, Heating, Thermistors, Load, Edges];
    let tripping = &[VbuspLoad, Opd, STRONG_CELLS, Reads(Channel::Vbusp)];
    vec![
        Case::new("moarpwr::trip_normal", &["PWR-1"], ramp, trip_normal),
        Case::new("moarpwr::trip_raised", &["PWR-2"], ramp, trip_raised),
        Case::new("moarpwr::hold", &["PWR-2"], steady, hold),
        Case::new("moarpwr::heating", &["PWR-3"], heat, heating),
        Case::new("moarpwr::latch", &["PWR-4"], tripping, latch),
    ]
}

/// Raises the load on VBUSP until the breaker trips, and returns the card's whole current then. The
/// MCU is in reset, so that its own share holds still.
async fn ramp_to_trip(bench: &mut Bench) -> Outcome<Reading<Amps>> {
    let (step, overload): (Amps, Amps) =
        (step_figure(bench, "PWR-1.step")?, bench.figure("PWR-1.overload")?);
    bench.limit_cells(FULL_CELL_LIMIT).await?;
    let (mut load, mut held) = (amps(0.0), bench.supply_current().await?);
    bench.begin_plot("The card's current as the load rose");
    while load < overload {
        load = load + step;
        bench.load_vbusp(load).await?;
        let current = bench.supply_current().await?;
        if bench.is_on(Signal::Fault).await? {
            bench.plot_dot("tripped", held.value + step);
            // The load's own steps may be a few percent large, and one step of its DAC more.
            let largest = step * 1.05 + milliamps(0.25);
            return Ok(Reading::between(held, held + Reading::exact(largest)));
        }
        held = current;
        bench.plot("held", held.value);
    }
    Ok(held.or_more())
}

async fn take_over(bench: &mut Bench, moarpwr: bool) -> Outcome {
    bench.hold_in_reset().await?;
    bench.drive(ControlPin::Moarpwr, moarpwr).await?;
    let has_followed =
        async |bench: &mut Bench| Ok(bench.is_pin_high(ControlPin::Moarpwr).await? == moarpwr);
    if within(bench, bench.figure_time("PWR-2.patience")?, has_followed).await? {
        return Ok(());
    }
    let [wanted, found] = if moarpwr { ["high", "low"] } else { ["low", "high"] };
    Err(Stop::fail(format!("MOARPWR to go {wanted}"), format!("it stay {found}")))
}

async fn trip_normal(bench: &mut Bench) -> Outcome {
    bench.step("Ramped the load on VBUSP with MOARPWR low");
    take_over(bench, false).await?;
    let trip = ramp_to_trip(bench).await?;
    bench.check_plotted("breaker.trip", trip, "PWR-1.trip").map(drop)
}

async fn trip_raised(bench: &mut Bench) -> Outcome {
    bench.step("Ramped the load on VBUSP with MOARPWR high");
    take_over(bench, true).await?;
    let trip = ramp_to_trip(bench).await?;
    bench.check_plotted("breaker.trip_moarpwr", trip, "PWR-2.trip").map(drop)
}

/// With MOARPWR the breaker carries its rated current, and does not open even for a moment.
async fn hold(bench: &mut Bench) -> Outcome {
    let hold = bench.limit_min::<Amps>("PWR-2.trip")?;
    let time: Seconds = bench.figure("PWR-2.hold")?;
    bench.step(format!("Drew {hold} for {time} with MOARPWR high"));
    bench.limit_cells(FULL_CELL_LIMIT).await?;
    take_over(bench, true).await?;
    bench.expect_level(Signal::Moarpwr, true, bench.figure_time("PWR-2.patience")?).await?;
    // Approach from below, and let a reading correct the load's own error.
    let (began, mut load) = (bench.mark().await?, amps(0.0));
    for share in [0.9, 1.0] {
        if bench.is_on(Signal::Fault).await? {
            break;
        }
        load = load + (hold - bench.supply_current().await?.value) * share;
        bench.load_vbusp(load).await?;
    }
    bench.wait(time.into()).await?;
    check_no_trip(bench, began, "PWR-2.trips").await.map(drop)
}

async fn check_no_trip(bench: &mut Bench, since: Mark, limit: &str) -> Outcome<bool> {
    bench.check_edges(since, Signal::Fault, true, "breaker.trips", limit).await
}

/// The firmware heats twice at the highest bus voltage, with the breaker armed.
async fn heating(bench: &mut Bench) -> Outcome {
    keep_awake(bench).await?;
    ensure_charge(bench).await?;
    bench.set_cells(Cells::all(bench.figure("PWR-3.cell")?)).await?;
    if bench.is_on(Signal::Heater).await? {
        return Err(Stop::fail("no heat while both packs were warm", "the heaters already on"));
    }
    let raised = !check_lowered(bench, "moarpwr.low_before_heat").await?;
    let (began, cold) = (bench.mark().await?, bench.figure("HEAT-1.cold")?);
    for round in ["first", "second"] {
        bench.step(format!(
            "Chilled both packs to {cold} with the bus at 8.4 V, and warmed them again"
        ));
        let chilled = set_both(bench, cold).await?;
        let patience = bench.figure_time("HEAT-1.patience")?;
        let heated = bench.wait_for_edge(chilled, Signal::Heater, true, patience).await?;
        bench.wait(bench.figure_time("PWR-3.heating")?).await?;
        set_both(bench, WARM * 1.6).await?;
        expect_heat(bench, false).await?;
        if !bench.edges(began, Signal::Fault).await?.is_empty() {
            break;
        } else if heated.is_none() {
            return Err(Stop::fail("the heat to come on", "it stay off"));
        }
        check_lowered(bench, &format!("moarpwr.low_after_{round}_heat")).await?;
    }
    if !check_no_trip(bench, began, "PWR-3.trips").await? {
        return Ok(());
    }

    let (heater, moarpwr) =
        (bench.edges(began, Signal::Heater).await?, bench.edges(began, Signal::Moarpwr).await?);
    bench
        .check("moarpwr.uncovered", uncovered(&heater, &moarpwr, raised), "PWR-3.uncovered")
        .map(drop)
}

/// Without the heaters, the breaker must be back at its lower limit.
async fn check_lowered(bench: &mut Bench, name: &str) -> Outcome<bool> {
    let is_low = reaches(bench, Signal::Moarpwr, false, response(bench)?).await?;
    bench.check(name, Reading::yes_no(is_low), "PWR-3.falls")
}

/// The total time that the heaters were on without MOARPWR. The heaters start off, and end off.
fn uncovered(heater: &[Edge], moarpwr: &[Edge], mut raised: bool) -> Reading<Seconds> {
    let mut edges = [heater, moarpwr].concat();
    edges.sort_by(|a, b| a.after_edge(b).value.value().total_cmp(&0.0));
    // An exposure that was too short to see could hide at the first edge or at the last.
    let unseen = edges.first().map_or(seconds(0.0), |edge| edge.after_edge(edge).uncertainty * 2.0);
    let (mut total, mut heating) = (Reading::new(seconds(0.0), unseen), false);
    for pair in edges.windows(2) {
        *if pair[0].signal == Signal::Heater { &mut heating } else { &mut raised } = pair[0].on;
        let span = pair[1].after_edge(&pair[0]);
        if heating && !raised && span.value > seconds(0.0) {
            total = total + span;
        }
    }
    total
}

/// A trip stays until the flight computer clears it, in either of its two ways.
async fn latch(bench: &mut Bench) -> Outcome {
    trip(bench).await?;
    bench.wait(bench.figure_time("PWR-4.latched")?).await?;
    let vbusp = drained_vbusp(bench).await?;
    bench.check("vbusp.when_tripped", vbusp, "PWR-4.off")?;
    let shown = bench.opd_shows_fault().await?;
    bench.check("opd.fault_when_tripped", Reading::yes_no(shown), "PWR-4.fault_shown")?;

    bench.step("Pulsed CB-RESET after a trip");
    let pulsed = bench.reset_breaker().await?;
    let shown = bench.opd_shows_fault().await?;
    if bench.check("opd.fault_after_reset", Reading::yes_no(shown), "PWR-4.fault_after_reset")? {
        let boot = bench.await_boot(pulsed).await?;
        bench.check("boot.after_breaker_reset", boot, "PWR-4.boot")?;
        trip(bench).await?;
    }

    for state in ["tripped", "running"] {
        bench.step(format!("Switched a {state} card off and on through the OPD"));
        bench.power_off().await?;
        let vbusp = drained_vbusp(bench).await?;
        bench.check(format!("vbusp.off_from_{state}"), vbusp, "PWR-4.off")?;
        let switched = bench.power_on().await?;
        let boot = bench.await_boot(switched).await?;
        bench.check(format!("boot.from_{state}"), boot, "PWR-4.boot")?;
    }
    Ok(())
}

/// The card does not drain VBUSP's capacitors once it is off. Our board has a bleed for that, and on
/// any other bench a small load does it.
async fn drained_vbusp(bench: &mut Bench) -> Outcome<Reading<Volts>> {
    bench.load_vbusp(bench.figure("PWR-4.drain")?).await?;
    bench.wait(bench.figure_time("PWR-4.run_down")?).await?;
    let vbusp = bench.vbusp_voltage().await?;
    bench.load_vbusp(amps(0.0)).await.map(|_| vbusp)
}

async fn trip(bench: &mut Bench) -> Outcome {
    let overload = bench.figure("PWR-1.overload")?;
    bench.step(format!("Drew {overload} from VBUSP, then took the load away"));
    if !bench.has_live_cells() {
        bench.limit_cells(FULL_CELL_LIMIT).await?;
    }
    bench.load_vbusp(overload).await?;
    bench.expect_level(Signal::Fault, true, bench.figure_time("PWR-4.trip_patience")?).await?;
    bench.load_vbusp(amps(0.0)).await.map(drop)
}
