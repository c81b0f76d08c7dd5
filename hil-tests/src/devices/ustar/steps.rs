//! The steps that the uStar's tests share.
//!
//! Both comparators see the battery through a filter of several seconds. A level therefore counts
//! only once it has been held for `UST-1.settling`.

use batt_harness::prelude::*;

use crate::levels::reaches;

pub const CHARGED: Volts = volts(3.8);
const FULL: Volts = volts(4.2);
/// Under both thresholds, and high enough for the regulator.
pub const EXHAUSTED: Volts = volts(2.7);

/// A comparator's output, and the level that it takes on a low battery.
pub fn comparator(bench: &Bench, terminal: &str, on: bool) -> Outcome<Search<Volts>> {
    Ok(Search {
        signal: bench.signal(terminal)?,
        on,
        from: CHARGED,
        to: EXHAUSTED,
        resolution: millivolts(0.5),
        patience: bench.figure_time("UST-1.patience")?,
    })
}

pub async fn set_battery(bench: &mut Bench, voltage: Volts) -> Outcome<(Mark, Reading<Volts>)> {
    Ok((bench.set("battery", voltage).await?, bench.measure("battery_voltage").await?))
}

/// Holds the battery until both filters have settled.
pub async fn settle_at(bench: &mut Bench, voltage: Volts) -> Outcome<Reading<Volts>> {
    bench.set("battery", voltage).await?;
    bench.wait(bench.figure_time("UST-1.settling")?).await?;
    bench.measure("battery_voltage").await
}

pub async fn expect(bench: &mut Bench, terminal: &str, on: bool) -> Outcome {
    bench.expect_level(bench.signal(terminal)?, on, bench.figure_time("UST-1.patience")?).await
}

pub async fn hold_timers_empty(bench: &mut Bench) -> Outcome {
    bench.set("empty_timers", count(1.0)).await.map(drop)
}

pub async fn release_timers(bench: &mut Bench) -> Outcome {
    bench.set("empty_timers", count(0.0)).await.map(drop)
}

/// A running board, with its bus on and its timers held empty. This also ends a lockout.
pub async fn start(bench: &mut Bench) -> Outcome {
    bench.step("Gave the board a charged battery, with the timers held empty");
    hold_timers_empty(bench).await?;
    settle_at(bench, CHARGED).await?;
    expect(bench, "bus", true).await
}

/// Bisects, and holds each level until the comparator switches or its filter has settled.
pub async fn find_threshold(bench: &mut Bench, search: Search<Volts>) -> Outcome<Reading<Volts>> {
    let settling = bench.figure_time("UST-1.settling")?;
    let hold = async |bench: &mut Bench, voltage| {
        let (moved, reading) = set_battery(bench, voltage).await?;
        if voltage != search.from {
            reaches(bench, search.signal, search.on, settling).await?;
        }
        Ok((moved, reading))
    };
    search.run(bench, hold).await
}

/// Steps the battery down from a charged board's voltage, and then from a full one's. Whatever the
/// comparator's threshold, the second takes longer by the time constant multiplied by
/// ln((full − to) / (charged − to)). The board must have [started](start).
pub async fn find_time_constant(
    bench: &mut Bench,
    search: Search<Volts>,
) -> Outcome<Reading<Seconds>> {
    let charged = bench.measure("battery_voltage").await?;
    let (small, sooner) = time_step(bench, search, charged).await?;
    let full = settle_at(bench, FULL).await?;
    let (large, later) = time_step(bench, search, full).await?;
    let [longest, shortest] = [-1.0, 1.0].map(|side| {
        let ratio = (large.value + large.uncertainty * side).value()
            / (small.value - small.uncertainty * side).value();
        (later - sooner) * ratio.ln().recip()
    });
    Ok(Reading::between(shortest, longest))
}

/// The size of a step down from where the battery has settled, and how long the comparator took.
async fn time_step(
    bench: &mut Bench,
    search: Search<Volts>,
    from: Reading<Volts>,
) -> Outcome<(Reading<Volts>, Reading<Seconds>)> {
    bench.step(format!("Stepped the battery from {} to {}", from.value, search.to));
    bench.expect_level(search.signal, !search.on, search.patience).await?;
    let (stepped, to) = set_battery(bench, search.to).await?;
    bench.expect_level(search.signal, search.on, search.patience).await?;
    let time = bench.delay_until(stepped, search.signal, search.on, search.patience).await?;
    Ok((from - to, time))
}
