//! Losing power in the middle of a history store.

use batt_harness::Slot;
use batt_harness::prelude::*;

use super::counts::{check_restored, estimates_at, give_counts, require_distinct};
use super::history::{
    ClockSkip, NEEDS, boot_with, check_kept, counted_entry, good_entry, page_of, store_interval,
};

const HALF_WORDS: usize = 7;

pub(super) fn cases() -> Vec<Case> {
    let half_word = |written: usize| {
        let name = format!("recovery::power_cut::half_word_{written}");
        Case::new(name, &["REC-3"], NEEDS, async move |bench| in_write(bench, written).await)
    };
    let erase = Case::new("recovery::power_cut::erase", &["REC-3"], NEEDS, in_erase);
    (1..=HALF_WORDS).map(half_word).chain([erase]).collect()
}

/// Boots on `page`, gives the gauges a count to store, and returns their own estimates.
async fn prepare(bench: &mut Bench, page: &History) -> Outcome<Entry> {
    boot_with(bench, page).await?;
    let estimates = estimates_at(bench, Cells::all(Bench::NOMINAL)).await?;
    require_distinct(bench, good_entry(), estimates)?;
    require_distinct(bench, counted_entry(), estimates)?;
    give_counts(bench, counted_entry()).await.map(|()| estimates)
}

/// Returns when the power came back, and the page as the cut left it.
async fn cut(bench: &mut Bench, point: CutPoint) -> Outcome<(Mark, History)> {
    bench.cut_power_in_store(point, store_interval(bench)?).await?;
    bench.begin_plot("Capacity after the power came back");
    let switched = bench.power_on().await?;
    bench.await_boot(switched).await?;
    Ok((switched, bench.read_history().await?))
}

/// Until all its half-words are in, an entry must count for nothing. Firmware may write them in any
/// order, so a cut is placed by the half-word and not by how many have gone before.
async fn in_write(bench: &mut Bench, written: usize) -> Outcome {
    let planted = page_of(3);
    bench.step(format!(
        "Cut the power as half-word {written} of an entry's {HALF_WORDS} was written"
    ));
    prepare(bench, &planted).await?;
    let slot = planted.used();
    let (booted, page) =
        cut(bench, CutPoint::AfterHalfWord { slot, half_word: written - 1 }).await?;
    let expected = match page.slots()[slot] {
        Slot::Valid(entry) => entry,
        Slot::Damaged(_) => good_entry(),
        Slot::Blank => return Err(Stop::Inconclusive("the cut came before the write".into())),
    };
    check_restored(bench, booted, "restore_error", expected, "REC-3.error").await?;

    bench.step(format!("Brought on a store after a cut at half-word {written}"));
    let after = ClockSkip::default().store(bench, &page).await?;
    check_kept(bench, &planted, &after)
}

/// Whatever is left of the page, the card boots on what can be trusted, and stores again.
async fn in_erase(bench: &mut Bench) -> Outcome {
    let planted = page_of(History::SLOTS - 1);
    bench.step("Filled the page, and cut the power while it was being erased");
    let estimates = prepare(bench, &planted).await?;
    let mut clock_skip = ClockSkip::default();
    let full = clock_skip.store(bench, &planted).await?;
    let (booted, page) = cut(bench, CutPoint::InErase).await?;
    if page.used() == 1 && page.newest().is_some() || page == full {
        return Err(Stop::Inconclusive("the cut missed the erase".into()));
    }
    let rated = bench.limit_max::<MilliampHours>("REC-5.capacity")?.value();
    let capped = |count: MilliampHours| milliamp_hours(count.value().min(rated));
    let (expected, limit) = match page.newest() {
        Some((_, entry)) => {
            let reported = Entry::new(Pack::ALL.map(|pack| capped(entry.capacity(pack))), 0, 0);
            (
                reported.with_mixed(Pack::ALL.map(|pack| capped(entry.mixed_capacity(pack)))),
                "REC-3.error",
            )
        }
        None => (estimates, "REC-3.blank_error"),
    };
    check_restored(bench, booted, "error_after_cut", expected, limit).await?;

    bench.step("Brought on a store after a cut in the erase");
    clock_skip.store(bench, &page).await.map(drop)
}
