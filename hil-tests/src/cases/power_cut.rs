//! Losing power in the middle of a history store.

use batt_harness::Slot;
use batt_harness::prelude::*;

use super::history::{
    ClockSkip, NEEDS, boot_with, capacities, check_capacities, check_kept, estimates_at,
    good_entry, page_of, require_distinct, store_interval,
};

const HALF_WORDS: usize = 7;
/// Far from the planted entries and from the gauges' own estimates.
const COUNTED: [MilliampHours; 2] = [milliamp_hours(400.0), milliamp_hours(550.0)];

pub(super) fn cases() -> Vec<Case> {
    let half_word = |written: usize| {
        let name = format!("recovery::power_cut::half_word_{written}");
        Case::new(name, &["REC-3"], NEEDS, async move |bench| in_write(bench, written).await)
    };
    let erase = Case::new("recovery::power_cut::erase", &["REC-3"], NEEDS, in_erase);
    (1..=HALF_WORDS).map(half_word).chain([erase]).collect()
}

/// Boots on `page`, gives the gauges a count to store, and returns their own estimates.
async fn prepare(bench: &mut Bench, page: &History) -> Outcome<[MilliampHours; 2]> {
    boot_with(bench, page).await?;
    bench.await_telemetry().await?;
    let estimates = estimates_at(bench, Cells::all(Bench::NOMINAL)).await?;
    require_distinct(bench, capacities(good_entry()), estimates)?;
    require_distinct(bench, COUNTED, estimates)?;
    bench.halt_for_gauges().await?;
    for pack in Pack::ALL {
        // MixCap and RepCap.
        for register in [0x00F, 0x005] {
            bench.write_gauge(pack, register, (COUNTED[pack.index()].value() * 2.0) as u16).await?;
        }
    }
    bench.resume().await?;
    bench.wait(Duration::from_millis(1500)).await.map(|()| estimates)
}

/// Returns the page as the cut left it.
async fn cut(bench: &mut Bench, point: CutPoint) -> Outcome<History> {
    bench.cut_power_in_store(point, store_interval(bench)?).await?;
    bench.begin_plot("Capacity after the power came back");
    let switched = bench.power_on().await?;
    bench.await_boot(switched).await?;
    bench.read_history().await
}

/// Until its last half-word is in, an entry must count for nothing.
async fn in_write(bench: &mut Bench, written: usize) -> Outcome {
    let planted = page_of(3);
    bench.step(format!("Cut the power after {written} of an entry's {HALF_WORDS} half-words"));
    prepare(bench, &planted).await?;
    let slot = planted.used();
    let page = cut(bench, CutPoint::AfterHalfWord { slot, half_word: written - 1 }).await?;
    let expected = match page.slots()[slot] {
        Slot::Valid(entry) if written == HALF_WORDS => entry,
        Slot::Damaged(_) if written < HALF_WORDS => good_entry(),
        _ => {
            let why = "the slot does not hold what a cut there leaves, so the firmware writes in another order";
            return Err(Stop::Inconclusive(why.into()));
        }
    };
    check_capacities(bench, "restore_error", capacities(expected), "REC-3.error").await?;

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
    let page = cut(bench, CutPoint::InErase).await?;
    if page.used() == 1 && page.newest().is_some() || page == full {
        return Err(Stop::Inconclusive("the cut missed the erase".into()));
    }
    let rated = bench.limit_max::<MilliampHours>("REC-5.capacity")?.value();
    let (expected, limit) = match page.newest() {
        Some((_, entry)) => (
            capacities(entry).map(|stored| milliamp_hours(stored.value().min(rated))),
            "REC-3.error",
        ),
        None => (estimates, "REC-3.blank_error"),
    };
    check_capacities(bench, "error_after_cut", expected, limit).await?;

    bench.step("Brought on a store after a cut in the erase");
    clock_skip.store(bench, &page).await.map(drop)
}
