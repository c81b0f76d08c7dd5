//! Planting history, and waiting for a store.

use batt_harness::Slot;
use batt_harness::prelude::*;

use super::pace::response;

pub(super) const NEEDS: &[Need] = &[Need::Expendable, Need::History, Need::GaugeTap, Need::Opd];
const POLL: Duration = Duration::from_secs(1);
/// A store that has been brought on comes at once, so the first seconds are watched more closely.
const EARLY: Duration = Duration::from_secs(2);

/// Returns the moment of switching on.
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
    require_store(bench, before, patience, "").await
}

async fn require_store(
    bench: &mut Bench,
    before: &History,
    patience: Seconds,
    of_what: &str,
) -> Outcome<(Stored, History)> {
    let none =
        || Stop::fail(format!("a new valid history entry within {patience}{of_what}"), "none");
    watch_for_store(bench, before, patience.into()).await?.ok_or_else(none)
}

/// One read of the page may span a write or an erase, and show a page that never was.
async fn read_steady(bench: &mut Bench, last: &History) -> Outcome<History> {
    let mut last = last.clone();
    for _ in 0..4 {
        let page = bench.read_history().await?;
        if std::mem::replace(&mut last, page) == last {
            break;
        }
    }
    Ok(last)
}

pub(super) async fn watch_for_store(
    bench: &mut Bench,
    before: &History,
    patience: Duration,
) -> Outcome<Option<(Stored, History)>> {
    let (began, mut last_poll, mut page) = (bench.mark().await?, bench.now(), before.clone());
    while bench.since(began) < patience {
        bench.wait(if bench.since(began) < EARLY { POLL / 5 } else { POLL }).await?;
        let polled = bench.now();
        page = read_steady(bench, &page).await?;
        if let Some((_, entry)) = page.newest().filter(|_| page.newest() != before.newest()) {
            let [earliest, latest] =
                [last_poll, bench.now()].map(|time| Reading::exact(time.into()));
            return Ok(Some((Stored { entry, time: Reading::between(earliest, latest) }, page)));
        }
        last_poll = polled;
    }
    // A card that has crashed is better explained by where it did.
    bench.longest_silence(began).await.map(|_| None)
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
            require_store(bench, before, grace, " of its clock being moved past the interval")
                .await?
        } else {
            await_store(bench, before).await?
        };
        self.has_worked = bench.since(skipped) < grace.into();
        Ok(page)
    }

    /// Lets a store fall due, and returns the page whether or not the firmware made it.
    pub async fn offer_store(&self, bench: &mut Bench, before: &History) -> Outcome<History> {
        let (interval, response) = (store_interval(bench)?, response(bench)?);
        // The firmware must have found its gauge silent, and must be past any start-up.
        bench.wait(response).await?;
        bench.skip_clock(interval).await?;
        let patience = if self.has_worked { response } else { interval };
        Ok(watch_for_store(bench, before, patience).await?.map_or(before.clone(), |(_, page)| page))
    }
}

/// Every sound entry that was planted is still there.
pub(super) fn check_kept(bench: &mut Bench, planted: &History, page: &History) -> Outcome {
    let pairs = planted.slots().into_iter().zip(page.slots());
    let lost = pairs.filter(|(before, after)| matches!(before, Slot::Valid(_)) && before != after);
    bench.check("history.entries_lost", Reading::count(lost.count()), "REC-3.overwritten").map(drop)
}
