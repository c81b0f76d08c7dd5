//! The highest charge current at which a gauge balances its cells.

use std::time::Duration;

use batt_bench::generic::is_judged;
use batt_core::units::{Quantity, Volts, amps, milliamps, volts};
use batt_core::{Outcome, Stop};

use super::findings::Correlation;
use super::registers::*;
use super::value::Value;
use crate::bench::Bench;
use crate::card::registers::{AVG_CURRENT, CURRENT};
use crate::card::{Cells, ControlPin, Pack};

/// Over the 80 % from which a gauge balances, and under the least overcharge cutoff.
const FULL: Volts = volts(4.07);
/// Further below that than the card's threshold of 40 mV.
const LOWER: Volts = volts(4.0);
/// The charge current falls from here, in milliamperes.
const FIRST: u32 = 300;
const STEP: usize = 5;
const STEP_TIME: Duration = Duration::from_millis(1_500);
/// Longer than a task in hibernation, and than AvgCell takes to follow.
const SETTLING: Duration = Duration::from_secs(7);
/// Half of what the card's resistor takes.
const BLEEDING_AMPS: f64 = 0.018;

pub(super) async fn read(bench: &mut Bench, found: &mut Correlation) -> Outcome {
    let pack = Pack::ALL[0];
    if bench.has_live_cells() {
        return Err(Stop::Skipped("the card has its own cells".into()));
    }
    if !bench.generic.profile()?.chip.is_stm32() {
        return Err(Stop::Inconclusive("the harness cannot drive this MCU's pins".into()));
    }
    require_configured(bench, pack).await?;
    let outcome = charge_less_and_less(bench, pack).await;
    if is_judged(&outcome) {
        bench.discharge_at(amps(0.0)).await?;
        bench.set_cells(Cells::all(Bench::NOMINAL)).await?;
        bench.hold_in_reset().await?;
    }
    found.set("gauge.balance_below", outcome?);
    Ok(())
}

async fn charge_less_and_less(bench: &mut Bench, pack: Pack) -> Outcome<Value> {
    let own = bench.supply_current().await?.value;
    bench.drive(ControlPin::ChargeDisable(pack.other()), true).await?;
    bench.set_cells(Cells::all(FULL).with_pack(pack.other(), LOWER)).await?;
    bench.charge_at(own + milliamps(FIRST.into())).await?;
    bench.wait(SETTLING).await?;
    bench.restart_gauges().await?;
    bench.set_cells(Cells::all(LOWER).with(pack.lower(), FULL)).await?;
    awake(bench, pack, async |bench| {
        bench.wait(SETTLING).await?;
        let mut too_high = f64::INFINITY;
        for current in (1..=FIRST).rev().step_by(STEP) {
            bench.charge_at(own + milliamps(current.into())).await?;
            bench.wait(STEP_TIME).await?;
            let average = read_amps(bench, pack, AVG_CURRENT).await?;
            // What passes the shunt and does not enter the lower cell is being bled.
            let shunt = read_amps(bench, pack, CURRENT).await?;
            if shunt - bench.pack_current(pack).await?.value.value() > BLEEDING_AMPS {
                return Ok(Value {
                    low: read_amps(bench, pack, AVG_CURRENT).await? - AMPS_STEP,
                    high: too_high,
                });
            }
            too_high = average + AMPS_STEP;
        }
        Err(Stop::Inconclusive(format!(
            "the gauge did not balance at any current up to {FIRST} mA"
        )))
    })
    .await
}
