//! How often a gauge measures. A register is written over, and timed until the gauge refreshes it.

use std::time::Duration;

use batt_core::units::Unit;
use batt_core::{Outcome, Stop};

use super::findings::Correlation;
use super::registers::*;
use super::value::Value;
use crate::bench::Bench;
use crate::card::Pack;
use crate::card::registers::{MAX_MIN_VOLT, TEMP1};

/// What MaxMinVolt holds before its first measurement.
const NO_EXTREMES: u16 = 0x00FF;
const TASKS_TIMED: usize = 12;
/// The twin's converter has a turn at every fourth task.
const TASKS_IN_A_TURN: f64 = 4.0;
/// 3 K, which is clear of Temp1's noise and alarms nothing.
pub(super) const TEMP1_MARK: u16 = 30;
const FINE_POLL: Duration = Duration::from_millis(5);
const PATIENCE: Duration = Duration::from_secs(60);

pub(super) async fn read(bench: &mut Bench, found: &mut Correlation) -> Outcome {
    for pack in Pack::ALL {
        let timed =
            async |bench: &mut Bench| task_period(bench, pack, TASKS_TIMED, FINE_POLL).await;
        found.set(&pack.key("task_period"), awake(bench, pack, timed).await?);
    }
    let pack = Pack::ALL[0];
    require_configured(bench, pack).await?;
    let Some(task) = found.get(&pack.key("task_period")) else { return Ok(()) };
    let tasks = awake(bench, pack, async |bench| tasks_per_temp1(bench, pack, task).await).await?;
    found.saw("Temp1's update period, awake", task.times(tasks).show(Unit::Second));
    found.set("gauge.temperature_turns", Value::exact(tasks / TASKS_IN_A_TURN));
    Ok(())
}

/// Waits for the gauge's next task, and returns when it came.
pub(super) async fn next_task(bench: &mut Bench, pack: Pack, poll: Duration) -> Outcome<Value> {
    bench.write_gauge(pack, MAX_MIN_VOLT, NO_EXTREMES).await?;
    let measured =
        async |bench: &mut Bench| Ok(bench.read_gauge(pack, MAX_MIN_VOLT).await? != NO_EXTREMES);
    let never = || Stop::Inconclusive(format!("{pack}'s gauge did not refresh MaxMinVolt"));
    moment(bench, (poll, PATIENCE), measured).await?.ok_or_else(never)
}

/// The mean of so many tasks.
pub(super) async fn task_period(
    bench: &mut Bench,
    pack: Pack,
    tasks: usize,
    poll: Duration,
) -> Outcome<Value> {
    // A task that comes during the first write cannot be timed.
    next_task(bench, pack, poll).await?;
    let first = next_task(bench, pack, poll).await?;
    let mut last = first;
    for _ in 0..tasks {
        last = next_task(bench, pack, poll).await?;
    }
    Ok(last.less(first).times(1.0 / tasks as f64))
}

/// How many tasks pass between two conversions of Temp1. A gauge that will not have Temp1 written
/// shows a conversion only when its noise changes the value, so more of them are timed.
pub(super) async fn tasks_per_temp1(bench: &mut Bench, pack: Pack, task: Value) -> Outcome<f64> {
    let poll = Duration::from_secs_f64(task.best() / 8.0);
    let mut times = Vec::new();
    loop {
        let own = bench.read_gauge(pack, TEMP1).await?;
        let mark = own.wrapping_add(TEMP1_MARK);
        offer(bench, pack, TEMP1, mark).await?;
        let held = bench.read_gauge(pack, TEMP1).await?;
        let changed = async |bench: &mut Bench| Ok(bench.read_gauge(pack, TEMP1).await? != held);
        let Some(time) = moment(bench, (poll, PATIENCE), changed).await? else {
            offer(bench, pack, TEMP1, own).await?;
            return Err(Stop::Inconclusive(format!(
                "Temp1 did not change in {} s: warm a cell with a hand, and try again",
                PATIENCE.as_secs()
            )));
        };
        times.push(time.best());
        if times.len() >= if held == mark { 3 } else { 10 } {
            let gaps = times.windows(2).map(|pair| ((pair[1] - pair[0]) / task.best()).round());
            return Ok(gaps.map(|gap| gap as u32).fold(0, common_divisor).max(1).into());
        }
    }
}

fn common_divisor(a: u32, b: u32) -> u32 {
    if b == 0 { a } else { common_divisor(b, a % b) }
}
