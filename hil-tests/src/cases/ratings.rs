//! Whether the card keeps its cells within their ratings. As designed it does not, so these are advisories.

use batt_harness::prelude::*;

use super::flow::{FULL_CELL_LIMIT, Flow, pack_voltage};
use super::pace::{await_awake, temperature_response};
use super::thermal::WARM;
use crate::levels::reaches;

/// Gives the card time to stop a current, and checks what is left of it.
async fn check_stops(bench: &mut Bench, flow: Flow, pack: Pack, name: &str) -> Outcome {
    reaches(bench, flow.signal(pack), false, temperature_response(bench)?).await?;
    let current = flow.settled_current(bench, pack).await?;
    bench.check(pack.key(name), current, "CELL-1.current").map(drop)
}

/// Only firmware could do this: the S-8209As know nothing of temperature, and cut discharge a quarter
/// of a volt too late.
pub(super) async fn cell_ratings(bench: &mut Bench) -> Outcome {
    bench.charge_at(bench.figure("PROT-1.current")?).await?;
    bench.await_telemetry().await?;
    await_awake(bench).await?;
    let [first, second] = Pack::ALL;
    for (cell, state) in [
        (first.lower(), "cold"),
        (second.upper(), "cold"),
        (first.upper(), "hot"),
        (second.lower(), "hot"),
    ] {
        let (pack, temperature) = (cell.pack(), bench.figure(&format!("CELL-1.{state}"))?);
        bench.step(format!("Charged both packs with {cell} at {temperature}"));
        bench.set_thermistor(cell, Thermistor::At(temperature)).await?;
        check_stops(bench, Flow::Charge, pack, &format!("charge_when_{state}")).await?;
        let other = Reading::yes_no(bench.is_on(pack.other().charging()).await?);
        bench.check(
            pack.other().key(&format!("charges_beside_{state}_pack")),
            other,
            "CELL-1.other_charges",
        )?;

        bench.step(format!("Brought {cell} back to {WARM} under charge"));
        bench.set_thermistor(cell, Thermistor::At(WARM)).await?;
        bench
            .expect_level(pack.charging(), true, bench.figure_time("CELL-1.resume_patience")?)
            .await?;
    }

    let low = bench.figure::<Volts>("CELL-1.low")?;
    bench.step(format!("Discharged {first} with a cell at {low}"));
    Flow::Discharge.establish(bench, first, Flow::Discharge.level()).await?;
    bench.set_cells(Flow::Discharge.with_cell_at(first.lower(), low)).await?;
    check_stops(bench, Flow::Discharge, first, "discharge_under_rating").await
}

/// The pack's current this way, and the voltage between the bus and the pack that drives it.
async fn operating_point(
    bench: &mut Bench,
    pack: Pack,
    flow: Flow,
    current: Amps,
) -> Outcome<(Reading<Amps>, Reading<Volts>)> {
    match flow {
        Flow::Charge => bench.charge_at(current).await?,
        Flow::Discharge => bench.discharge_at(current).await?,
    };
    let current = flow.settled_current(bench, pack).await?;
    let cells = pack_voltage(bench, pack).await?;
    let across = bench.bus_voltage().await? - cells;
    Ok((current, if flow == Flow::Charge { across } else { -across }))
}

/// The fixture cannot pass more than the rated current. So it takes a path as far as it can, and works
/// out from the voltage across it what the bus could drive through a path that goes on in the same way.
pub(super) async fn current_ratings(bench: &mut Bench, pack: Pack) -> Outcome {
    let available: Volts = bench.figure("CELL-1.across")?;
    bench.hold_in_reset().await?;
    bench.limit_cells(FULL_CELL_LIMIT).await?;
    for flow in Flow::BOTH {
        bench.drive(flow.disable_pin(pack.other()), true).await?;
    }
    for flow in Flow::BOTH {
        let (direction, most) =
            (flow.name(), bench.figure(&format!("CELL-1.most_{}", flow.name()))?);
        bench.step(format!("Passed a {direction} of {most} through {pack} alone"));
        let (current, across) = operating_point(bench, pack, flow, most).await?;
        let highest_drop = (across.value + across.uncertainty).value().max(1e-3);
        let prospective = match (available.value() / highest_drop).max(1.0) {
            1.0 => current,
            factor => (current * factor).or_more(),
        };
        bench.check(
            pack.key(&format!("{direction}_if_driven_hard")),
            prospective,
            "CELL-1.rated_current",
        )?;
    }
    Ok(())
}
