//! When a gauge hibernates, and when it wakes. Its threshold is moved past the card's own current,
//! so that no load is needed.

use std::ops::Range;
use std::time::Duration;

use batt_core::units::Unit;
use batt_core::{Outcome, Stop};

use super::findings::Correlation;
use super::pace::{next_task, task_period, tasks_per_temp1};
use super::registers::*;
use super::value::Value;
use crate::bench::Bench;
use crate::card::Pack;
use crate::card::registers::{CURRENT, HIB_CFG};

/// HibCfg's exponents for 200 mA and for 0.8 mA, with 2600 mAh cells.
const ABOVE_THE_CARD: u16 = 4;
const BELOW_THE_CARD: u16 = 12;
const EXPONENT: u16 = 0x0F00;
/// Currents that are well clear of both.
const USABLE_AMPS: Range<f64> = 0.004..0.1;
const POLL: Duration = Duration::from_millis(40);
const PATIENCE: Duration = Duration::from_secs(120);

pub(super) async fn read(bench: &mut Bench, found: &mut Correlation) -> Outcome {
    let setting = bench.read_gauge(Pack::ALL[0], HIB_CFG).await?;
    found.saw("HibCfg after a restart", format!("{setting:#06X}"));
    if setting & MAY_HIBERNATE == 0 {
        found.set("gauge.hibernate_threshold", Value::exact(0));
        return Err(Stop::Inconclusive("this gauge never hibernates".into()));
    }
    found.set("gauge.hibernate_threshold", Value::exact((setting & EXPONENT) >> 8));
    let pack = loaded_pack(bench).await?;
    let no_period = || Stop::Inconclusive("the gauge's task period was not read".into());
    let task = found.get(&pack.key("task_period")).ok_or_else(no_period)?;

    keeping(bench, (&[pack], &[HIB_CFG]), async |bench| {
        change_state(bench, pack, true).await?;
        let slow_task = task_period(bench, pack, 2, POLL).await?;
        found.set("gauge.hibernate_slowdown", Value::exact(slow_task.over(task).best().round()));

        // The gauge changes state only at a task, so its delay ended during the task before.
        let during = |task: Value| Value { low: 0.0, high: task.high };
        let began = next_task(bench, pack, POLL).await?;
        let woke = change_state(bench, pack, false).await?;
        found.set("gauge.wake_time", woke.less(began).less(during(slow_task)));
        let slept = change_state(bench, pack, true).await?;
        found.set("gauge.hibernate_after", slept.less(woke).less(during(task)));

        let period = match tasks_per_temp1(bench, pack, slow_task).await {
            Err(Stop::Inconclusive(why)) => format!("not read: {why}"),
            tasks => slow_task.times(tasks?).show(Unit::Second),
        };
        found.saw("Temp1's update period, hibernating", period);
        Ok(())
    })
    .await
}

/// A pack that feeds the card. The one with the higher voltage may do it alone.
async fn loaded_pack(bench: &mut Bench) -> Outcome<Pack> {
    for pack in Pack::ALL {
        if USABLE_AMPS.contains(&read_amps(bench, pack, CURRENT).await?.abs()) {
            return Ok(pack);
        }
    }
    let Range { start, end } = USABLE_AMPS;
    Err(Stop::Inconclusive(format!(
        "neither pack carries {} to {} mA: take any supply or load off the bus",
        start * 1e3,
        end * 1e3
    )))
}

/// Moves the threshold, and returns when the gauge followed.
async fn change_state(bench: &mut Bench, pack: Pack, hibernating: bool) -> Outcome<Value> {
    let exponent = if hibernating { ABOVE_THE_CARD } else { BELOW_THE_CARD };
    let setting = bench.read_gauge(pack, HIB_CFG).await?;
    bench.write_gauge(pack, HIB_CFG, setting & !EXPONENT | exponent << 8).await?;
    let followed = async |bench: &mut Bench| Ok(is_hibernating(bench, pack).await? == hibernating);
    moment(bench, (POLL, PATIENCE), followed).await?.ok_or_else(|| {
        let change = if hibernating { "hibernate" } else { "wake" };
        Stop::Inconclusive(format!("the gauge did not {change} within {} s", PATIENCE.as_secs()))
    })
}
