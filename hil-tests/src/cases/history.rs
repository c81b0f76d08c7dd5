//! Planting history, waiting for a store, and judging what was restored.

use batt_harness::Slot;
use batt_harness::prelude::*;

pub(super) const NEEDS: &[Need] = &[Need::EmulatedCells, Need::History, Need::GaugeTap];
const POLL: Duration = Duration::from_secs(1);

/// The packs differ in every entry, so that a swap shows. None is near the estimate at the nominal
/// cell voltage, which is about 1500 mAh.
pub(super) fn entry(first: f64, second: f64) -> Entry {
    Entry::new([milliamp_hours(first), milliamp_hours(second)], 7, 35)
}

pub(super) fn good_entry() -> Entry {
    entry(2350.0, 2200.0)
}

/// Entries older than the good one, then the good one.
pub(super) fn page_of(entries: usize) -> History {
    (1..entries).fold(History::blank(), |page, _| page.with(entry(900.0, 750.0))).with(good_entry())
}

pub(super) async fn boot_with(bench: &mut Bench, page: &History) -> Outcome<Mark> {
    bench.plant_history(page).await?;
    bench.begin_plot("Capacity after a boot");
    bench.power_cycle().await
}

/// A moment known only to lie between two polls.
#[derive(Clone, Copy)]
pub(super) struct Stored {
    pub entry: Entry,
    pub time: Reading<Seconds>,
}

fn grace_share(bench: &Bench) -> Outcome<f64> {
    bench.figure("REC-2.grace").map(Percent::fraction)
}

/// Waits for the page's newest valid entry to change, and returns it with the page.
pub(super) async fn await_store(bench: &mut Bench, before: &History) -> Outcome<(Stored, History)> {
    let patience = bench.limit_max::<Seconds>("REC-2.interval")? * (1.0 + grace_share(bench)?);
    await_store_within(bench, before, patience, "").await
}

async fn await_store_within(
    bench: &mut Bench,
    before: &History,
    patience: Seconds,
    of_what: &str,
) -> Outcome<(Stored, History)> {
    let (began, mut last_poll) = (bench.mark().await?, bench.now());
    while bench.since(began) < patience.into() {
        bench.wait(POLL).await?;
        let polled = bench.now();
        let page = bench.read_history().await?;
        if let Some((_, entry)) = page.newest().filter(|_| page.newest() != before.newest()) {
            let [earliest, latest] =
                [last_poll, bench.now()].map(|time| Reading::exact(time.into()));
            return Ok((Stored { entry, time: Reading::between(earliest, latest) }, page));
        }
        last_poll = polled;
    }
    // A card that has crashed is better explained by where it did.
    bench.longest_silence(began).await?;
    Err(Stop::fail(format!("a new valid history entry within {patience}{of_what}"), "none"))
}

pub(super) fn store_interval(bench: &Bench) -> Outcome<Duration> {
    bench.limit_max::<Seconds>("REC-2.interval").map(Duration::from)
}

/// Brings stores on by moving the firmware's clock, for a test of what is stored and not of when.
#[derive(Default)]
pub(super) struct ClockSkip {
    /// Until a store has shown this, the firmware may keep another clock, and gets the whole interval.
    has_worked: bool,
}

impl ClockSkip {
    pub async fn store(&mut self, bench: &mut Bench, before: &History) -> Outcome<History> {
        let interval = store_interval(bench)?;
        bench.skip_clock(interval).await?;
        let (skipped, grace) = (bench.mark().await?, Seconds::from(interval) * grace_share(bench)?);
        let (_, page) = if self.has_worked {
            await_store_within(bench, before, grace, " of its clock being moved past the interval")
                .await?
        } else {
            await_store(bench, before).await?
        };
        self.has_worked = bench.since(skipped) < grace.into();
        Ok(page)
    }
}

/// Every sound entry that was planted is still there.
pub(super) fn check_kept(bench: &mut Bench, planted: &History, page: &History) -> Outcome {
    let pairs = planted.slots().into_iter().zip(page.slots());
    let lost = pairs.filter(|(before, after)| matches!(before, Slot::Valid(_)) && before != after);
    bench.check("history.entries_lost", Reading::count(lost.count()), "REC-3.overwritten").map(drop)
}

/// Adds what each pack reports to the plot, beside what it should have.
async fn plot_capacities(
    bench: &mut Bench,
    expected: [MilliampHours; 2],
) -> Outcome<[MilliampHours; 2]> {
    let mut capacities = expected;
    for pack in Pack::ALL {
        capacities[pack.index()] = bench.reported(pack, reported::CAPACITY).await?;
        bench.plot(&format!("{pack} expected"), expected[pack.index()]);
        bench.plot_dot(&format!("{pack} reported"), capacities[pack.index()]);
    }
    Ok(capacities)
}

/// Reads each pack's capacity once the firmware has had time to restore it and to spoil it again.
pub(super) async fn reported_capacities(
    bench: &mut Bench,
    expected: [MilliampHours; 2],
) -> Outcome<[MilliampHours; 2]> {
    bench.await_telemetry().await?;
    let began = bench.mark().await?;
    while bench.since(began) < bench.figure_time("REC-1.settling")? {
        plot_capacities(bench, expected).await?;
        bench.wait(Duration::from_millis(250)).await?;
    }
    plot_capacities(bench, expected).await
}

pub(super) async fn check_capacities(
    bench: &mut Bench,
    name: &str,
    expected: [MilliampHours; 2],
    limit: &str,
) -> Outcome {
    let capacities = reported_capacities(bench, expected).await?;
    for pack in Pack::ALL {
        let error = capacities[pack.index()] - expected[pack.index()];
        bench.check(pack.key(name), Reading::new(error, bench.figure("REC-1.rounding")?), limit)?;
    }
    Ok(())
}

pub(super) fn capacities(entry: Entry) -> [MilliampHours; 2] {
    Pack::ALL.map(|pack| entry.capacity(pack))
}

/// What each gauge makes of these voltages, which it then counts on from.
pub(super) async fn estimates_at(bench: &mut Bench, cells: Cells) -> Outcome<[MilliampHours; 2]> {
    bench.halt_for_gauges().await?;
    bench.set_cells(cells).await?;
    let estimates = bench.restart_gauges().await?;
    bench.resume().await.map(|_| estimates.map(|(capacity, _)| capacity))
}

pub(super) fn require_distinct(
    bench: &Bench,
    stored: [MilliampHours; 2],
    estimates: [MilliampHours; 2],
) -> Outcome {
    let distinct: MilliampHours = bench.figure("REC-1.distinct")?;
    match (0..2).find(|&pack| (stored[pack] - estimates[pack]).value().abs() < distinct.value()) {
        Some(pack) => Err(Stop::Inconclusive(format!(
            "the gauge's own estimate of {} is within {distinct} of the stored {}, so a restore would prove nothing",
            estimates[pack], stored[pack]
        ))),
        None => Ok(()),
    }
}
