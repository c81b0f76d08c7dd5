//! The gauges' counts of charge: giving them, and judging what was restored.

use batt_harness::prelude::*;

use super::pace::{response, within};
use super::registers::{
    AV_CAP, CURRENT, FULL_CAP_NOM, as_amps, count_as_learned, read_capacity, read_counts,
    voltage_estimate, write_counts,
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

/// What a count would be without its own drifts, each of which has moved it by at most so much. Of
/// those values, this is the nearest to `expected`.
fn without_drifts(
    count: MilliampHours,
    expected: MilliampHours,
    drifts: [MilliampHours; 2],
) -> MilliampHours {
    let down: f64 = drifts.iter().map(|drift| drift.value().min(0.0)).sum();
    let up: f64 = drifts.iter().map(|drift| drift.value().max(0.0)).sum();
    count - milliamp_hours((count - expected).value().clamp(down, up))
}

/// The charge that a pack's present current moves in this time. The core must be halted.
async fn charge_in(bench: &mut Bench, pack: Pack, time: Duration) -> Outcome<MilliampHours> {
    let current = as_amps(bench.read_gauge(pack, CURRENT).await?);
    Ok(milliamp_hours(current * time.as_secs_f64() / 3.6))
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
    let elapsed = bench.since(booted);
    let share = elapsed.div_duration_f64(bench.figure_time("REC-1.pull_time")?).min(1.0);
    for (pack, index) in Pack::ALL.into_iter().zip(0..) {
        // Since the restore, the gauge has counted real charge, and pulled each count towards a target.
        let counted = charge_in(bench, pack, elapsed).await?;
        let as_restored = |count, expected: MilliampHours, target: MilliampHours| {
            without_drifts(count, expected, [counted, (target - expected) * share])
        };
        let available = read_capacity(bench, pack, AV_CAP).await?;
        reported[index] = as_restored(reported[index], expected.capacity(pack), available);
        let estimate = read_capacity(bench, pack, FULL_CAP_NOM).await?
            * voltage_estimate(bench, pack).await?.fraction();
        mixed[index] =
            as_restored(held.mixed_capacity(pack), expected.mixed_capacity(pack), estimate);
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
    let found = restored_counts(bench, booted, expected).await?;
    check_counts(bench, name, found, expected, limit)
}

/// With nothing to restore, the gauges' own estimates stand. `before` is what they were before the boot.
pub(super) async fn check_estimates_stand(
    bench: &mut Bench,
    booted: Mark,
    name: &str,
    before: Entry,
) -> Outcome {
    let found = restored_counts(bench, booted, before).await?;
    // The voltage of live cells moves, so the estimate at the boot was between that one and a new one.
    let after = if bench.has_live_cells() { own_estimates(bench).await? } else { before };
    let nearest = |count: fn(&Entry, Pack) -> MilliampHours| {
        Pack::ALL.map(|pack| {
            let [found, before, after] = [found, before, after].map(|of| count(&of, pack).value());
            milliamp_hours(found.clamp(before.min(after), before.max(after)))
        })
    };
    let expected =
        Entry::new(nearest(Entry::capacity), 0, 0).with_mixed(nearest(Entry::mixed_capacity));
    check_counts(bench, name, found, expected, "REC-3.blank_error")
}

/// Holds each pack's RepCap and MixCap against what they should be.
pub(super) fn check_counts(
    bench: &mut Bench,
    name: &str,
    found: Entry,
    expected: Entry,
    limit: &str,
) -> Outcome {
    let rounding = bench.figure("REC-1.rounding")?;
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

/// What each gauge makes of its cells' voltages, which it then counts on from.
pub(super) async fn own_estimates(bench: &mut Bench) -> Outcome<Entry> {
    bench.await_telemetry().await?;
    bench.halt_for_gauges().await?;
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
