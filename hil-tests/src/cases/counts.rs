//! The gauges' counts of charge: giving them, and judging what was restored.

use batt_harness::prelude::*;

use super::pace::{response, within};
use super::registers::{
    AV_CAP, FULL_CAP_NOM, count_as_learned, read_capacity, read_counts, voltage_estimate,
    write_counts,
};

async fn reported_capacities(bench: &mut Bench) -> Outcome<[MilliampHours; 2]> {
    Ok([
        bench.reported(Pack::ALL[0], reported::CAPACITY).await?,
        bench.reported(Pack::ALL[1], reported::CAPACITY).await?,
    ])
}

/// Adds what each pack reports to the plot, beside what it should have.
async fn plot_capacities(
    bench: &mut Bench,
    expected: [MilliampHours; 2],
) -> Outcome<[MilliampHours; 2]> {
    let capacities = reported_capacities(bench).await?;
    for pack in Pack::ALL {
        bench.plot(&format!("{pack} expected"), expected[pack.index()]);
        bench.plot_dot(&format!("{pack} reported"), capacities[pack.index()]);
    }
    Ok(capacities)
}

pub(super) fn capacities(entry: Entry) -> [MilliampHours; 2] {
    Pack::ALL.map(|pack| entry.capacity(pack))
}

/// Waits for each pack to report about this capacity, if it is going to, and returns what they report.
pub(super) async fn await_capacities(
    bench: &mut Bench,
    expected: Entry,
) -> Outcome<[MilliampHours; 2]> {
    poll_capacities(bench, expected, plot_capacities).await
}

async fn poll_capacities(
    bench: &mut Bench,
    expected: Entry,
    read: impl AsyncFn(&mut Bench, [MilliampHours; 2]) -> Outcome<[MilliampHours; 2]>,
) -> Outcome<[MilliampHours; 2]> {
    let (near, expected): (MilliampHours, _) =
        (bench.limit_max("REC-1.error")?, capacities(expected));
    let mut reported = expected;
    bench.await_telemetry().await?;
    within(bench, response(bench)?, async |bench| {
        reported = read(bench, expected).await?;
        Ok((0..2).all(|pack| (reported[pack] - expected[pack]).value().abs() <= near.value()))
    })
    .await?;
    Ok(reported)
}

/// What a count would be without the gauge's own pull on it, which is towards `target` and has gone at
/// most `share` of the way. Of those values, this is the nearest to `expected`.
fn without_pull(
    count: MilliampHours,
    expected: MilliampHours,
    target: MilliampHours,
    share: f64,
) -> MilliampHours {
    let pull = (target - expected).value() * share;
    count - milliamp_hours((count - expected).value().clamp(pull.min(0.0), pull.max(0.0)))
}

/// Each pack's RepCap as the card reports it, and its MixCap as the gauge holds it, once the firmware
/// has had time to restore them and to spoil them again. `booted` is when the card was switched on.
pub(super) async fn restored_counts(
    bench: &mut Bench,
    booted: Mark,
    expected: Entry,
) -> Outcome<Entry> {
    await_capacities(bench, expected).await?;
    let mut reported = capacities(expected);
    within(bench, bench.figure_time("REC-1.settling")?, async |bench| {
        reported = plot_capacities(bench, capacities(expected)).await?;
        Ok(false)
    })
    .await?;
    bench.halt_for_gauges().await?;
    let (held, mut mixed) = (read_counts(bench).await?, reported);
    let share =
        bench.since(booted).div_duration_f64(bench.figure_time("REC-1.pull_time")?).min(1.0);
    for (pack, index) in Pack::ALL.into_iter().zip(0..) {
        let available = read_capacity(bench, pack, AV_CAP).await?;
        reported[index] = without_pull(reported[index], expected.capacity(pack), available, share);
        let estimate = read_capacity(bench, pack, FULL_CAP_NOM).await?
            * voltage_estimate(bench, pack).await?.fraction();
        mixed[index] =
            without_pull(held.mixed_capacity(pack), expected.mixed_capacity(pack), estimate, share);
    }
    bench.resume().await.map(|_| Entry::new(reported, 0, 0).with_mixed(mixed))
}

pub(super) async fn check_restored(
    bench: &mut Bench,
    booted: Mark,
    name: &str,
    expected: Entry,
    limit: &str,
) -> Outcome {
    let (found, rounding) =
        (restored_counts(bench, booted, expected).await?, bench.figure("REC-1.rounding")?);
    for pack in Pack::ALL {
        let error = found.capacity(pack) - expected.capacity(pack);
        bench.check(pack.key(name), Reading::new(error, rounding), limit)?;
        let error = found.mixed_capacity(pack) - expected.mixed_capacity(pack);
        bench.check(pack.key(&format!("mixcap_{name}")), Reading::new(error, rounding), limit)?;
    }
    Ok(())
}

pub(super) async fn counts_now(bench: &mut Bench) -> Outcome<Entry> {
    bench.halt_for_gauges().await?;
    let counts = read_counts(bench).await?;
    bench.resume().await.map(|_| counts)
}

/// Has the gauges count on from these values as learned ones do, and waits for the firmware to see them.
pub(super) async fn give_counts(bench: &mut Bench, counts: Entry) -> Outcome {
    bench.await_telemetry().await?;
    bench.halt_for_gauges().await?;
    count_as_learned(bench).await?;
    write_counts(bench, counts).await?;
    bench.resume().await?;
    // This is set-up, so it stays off the plot.
    poll_capacities(bench, counts, async |bench, _| reported_capacities(bench).await)
        .await
        .map(drop)
}

/// What each gauge makes of these voltages, which it then counts on from.
pub(super) async fn estimates_at(bench: &mut Bench, cells: Cells) -> Outcome<Entry> {
    bench.await_telemetry().await?;
    bench.halt_for_gauges().await?;
    bench.set_cells(cells).await?;
    bench.restart_gauges().await?;
    let estimates = read_counts(bench).await?;
    bench.resume().await.map(|_| estimates)
}

pub(super) fn require_distinct(bench: &Bench, stored: Entry, estimates: Entry) -> Outcome {
    let distinct: MilliampHours = bench.figure("REC-1.distinct")?;
    let (stored, estimates) = (capacities(stored), capacities(estimates));
    match (0..2).find(|&pack| (stored[pack] - estimates[pack]).value().abs() < distinct.value()) {
        Some(pack) => Err(Stop::Inconclusive(format!(
            "the gauge's own estimate of {} is within {distinct} of the stored {}, so a restore would prove nothing",
            estimates[pack], stored[pack]
        ))),
        None => Ok(()),
    }
}
