//! What stays powered when it need not: VBUSP once it is off, and a pack with no cells.

use std::time::Duration;

use batt_core::units::Quantity;
use batt_core::{Outcome, Stop};
use batt_protocol::FixtureKind;

use super::findings::Correlation;
use super::value::Value;
use crate::bench::Bench;
use crate::card::registers::STATUS;
use crate::card::{Cells, Pack};

/// From the v3.0 netlist.
const VBUSP_FARADS: f64 = 11e-6;
/// Above about this, the card's LED drains VBUSP too.
const LED_VOLTS: f64 = 1.7;
/// Less than this is too little to watch.
const LEAST_VOLTS: f64 = 0.05;
const POLL: Duration = Duration::from_millis(10);
const WATCHED: Duration = Duration::from_secs(3);

/// Leaves the firmware running.
pub(super) async fn read_leakage(bench: &mut Bench, found: &mut Correlation) -> Outcome {
    // A bench that cannot measure it does not switch the card off.
    bench.vbusp_voltage().await?;
    if bench.generic.setup.offers.kind() == FixtureKind::Board {
        let why = "the fixture's bleed on VBUSP takes several times as much, and hides it";
        return Err(Stop::Inconclusive(why.into()));
    }
    bench.power_off().await?;
    let fall = watch_vbusp_fall(bench).await?;
    let switched = bench.power_on().await?;
    bench.await_boot(switched).await?;
    match fall {
        Ok(volts_a_second) => found.set("vbusp.leakage", volts_a_second.times(VBUSP_FARADS)),
        Err(why) => found.not_read(&["vbusp.leakage"], &why),
    }
    Ok(())
}

/// Its voltage, and when it had that.
async fn sample(bench: &mut Bench) -> Outcome<(Value, Value)> {
    let asked = bench.now().as_secs_f64();
    let reading = bench.vbusp_voltage().await?;
    let volts = Value::around(reading.value.value(), reading.uncertainty.value());
    Ok((volts, Value { low: asked, high: bench.now().as_secs_f64() }))
}

async fn watch_vbusp_fall(bench: &mut Bench) -> Outcome<Result<Value, String>> {
    let (first, began) = sample(bench).await?;
    if !(LEAST_VOLTS..LED_VOLTS).contains(&first.best()) {
        return Ok(Err(format!(
            "VBUSP was at {:.2} V once off, and this needs {LEAST_VOLTS} to {LED_VOLTS} V",
            first.best()
        )));
    }
    let end = bench.now() + WATCHED;
    loop {
        bench.wait(POLL).await?;
        let (last, ended) = sample(bench).await?;
        if last.best() < first.best() / 2.0 || bench.now() >= end {
            let slope = first.less(last).over(ended.less(began));
            // It may have stopped at zero some time ago.
            return Ok(Ok(if last.low > 0.0 { slope } else { Value::at_least(slope.low) }));
        }
    }
}

/// Leaves pack 2 without its emulated cells, so this comes last.
pub(super) async fn read_backfeed(bench: &mut Bench, found: &mut Correlation) -> Outcome {
    let pack = Pack::ALL[1];
    if bench.has_live_cells() {
        return Err(Stop::Skipped("the card has its own cells".into()));
    }
    bench.read_gauge(pack, STATUS).await?;
    // The protectors take a moment to allow charge again, if an earlier step forbade it.
    bench.wait(WATCHED).await?;
    bench.remove_cells(pack, Cells::all(Bench::NOMINAL)).await?;
    bench.wait(WATCHED).await?;
    let answers = match bench.read_gauge(pack, STATUS).await {
        Err(Stop::Fail { .. }) => false,
        other => other.map(|_| true)?,
    };
    found.set("packs.backfeed", Value::exact(answers));
    Ok(())
}
