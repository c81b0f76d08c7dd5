//! Losing power in the middle of a history store.

use batt_harness::Slot;
use batt_harness::prelude::*;

use super::counts::{check_estimates_stand, check_restored, give_counts};
use super::entries::Entries;
use super::history::{ClockSkip, NEEDS, boot_with, check_kept, store_interval};

const HALF_WORDS: usize = 7;

pub(super) fn cases() -> Vec<Case> {
    let half_word = |written: usize| {
        let name = format!("recovery::power_cut::half_word_{written}");
        Case::new(name, &["REC-3"], NEEDS, async move |bench| in_write(bench, written).await)
    };
    let erase = Case::new("recovery::power_cut::erase", &["REC-3"], NEEDS, in_erase);
    let new_page = Case::new("recovery::power_cut::new_page", &["REC-3"], NEEDS, in_new_page);
    (1..=HALF_WORDS).map(half_word).chain([erase, new_page]).collect()
}

/// Boots on `page`, and gives the gauges counts to store.
async fn prepare(bench: &mut Bench, page: &History, counts: Entry) -> Outcome {
    boot_with(bench, page).await?;
    give_counts(bench, counts).await
}

/// Returns when the power came back, and the page as the cut left it.
async fn power_back(bench: &mut Bench) -> Outcome<(Mark, History)> {
    bench.begin_plot("Capacity after the power came back");
    let switched = bench.power_on().await?;
    bench.await_boot(switched).await?;
    Ok((switched, bench.read_history().await?))
}

/// A ring has a write before an entry's seven, and one after. The first and last tests take those too.
async fn in_write(bench: &mut Bench, written: usize) -> Outcome {
    let extra = (bench.blank_history()?.half_words() - HALF_WORDS) / 2;
    let first = if written == 1 { 0 } else { written - 1 + extra };
    let last = written - 1 + if written == HALF_WORDS { 2 * extra } else { extra };
    let entries = Entries::choose(bench).await?;
    for half_word in first..=last {
        after_half_word(bench, entries, half_word).await?;
    }
    Ok(())
}

/// Until all its half-words are in, an entry must count for nothing. Firmware may write them in any
/// order, so a cut is placed by the half-word and not by how many have gone before.
async fn after_half_word(bench: &mut Bench, entries: Entries, half_word: usize) -> Outcome {
    let planted = entries.page_of(bench, 3)?;
    let (written, all) = (half_word + 1, planted.half_words());
    bench.step(format!("Cut the power as half-word {written} of an entry's {all} was written"));
    prepare(bench, &planted, entries.counted).await?;
    let slot = planted.next_slot().unwrap_or_default();
    let point = CutPoint::AfterHalfWord { slot, half_word };
    bench.cut_power_in_store(point, store_interval(bench)?).await?;
    let (booted, page) = power_back(bench).await?;
    let expected = match page.slots()[slot] {
        Slot::Valid(entry) => entry,
        Slot::Blank if page == planted => {
            return Err(Stop::Inconclusive("the cut came before the write".into()));
        }
        _ => entries.good,
    };
    let name = if all == HALF_WORDS { String::new() } else { format!("_after_{written}") };
    check_restored(bench, booted, &format!("restore_error{name}"), expected, "REC-3.error").await?;

    bench.step(format!("Brought on a store after a cut at half-word {written}"));
    let after = ClockSkip::default().store(bench, &page).await?;
    check_kept(bench, &planted, &after)
}

/// After the erase, a ring writes its next page's header, and a single page its first entry.
async fn in_new_page(bench: &mut Bench) -> Outcome {
    let entries = Entries::choose(bench).await?;
    let planted = entries.page_of(bench, bench.blank_history()?.capacity() - 1)?;
    let header = planted.next_header();
    for (offset, written) in (header.start..header.end.max(header.start + 2)).step_by(2).zip(1..) {
        bench.step(format!("Cut the power as half-word {written} of a new page was written"));
        prepare(bench, &planted, entries.counted).await?;
        let mut clock_skip = ClockSkip::default();
        let full = clock_skip.store(bench, &planted).await?;
        bench.cut_power_after_write(offset, store_interval(bench)?).await?;
        let (booted, page) = power_back(bench).await?;
        let name = format!("error_after_half_word_{written}");
        check_survivor(bench, booted, &name, [&full, &page], entries.estimates).await?;

        bench.step(format!("Brought on a store after a cut at half-word {written} of a new page"));
        clock_skip.store(bench, &page).await?;
    }
    Ok(())
}

/// A ring's newest entry is in a page that was not erased, so it must come through. Of a single page,
/// firmware can use only what the cut left.
async fn check_survivor(
    bench: &mut Bench,
    booted: Mark,
    name: &str,
    [full, left]: [&History; 2],
    estimates: Entry,
) -> Outcome {
    let rated = bench.limit_max::<MilliampHours>("REC-5.capacity")?.value();
    let capped = |count: MilliampHours| milliamp_hours(count.value().min(rated));
    let survivor = if full.kept_by_a_wrap() > 0 { full.newest() } else { left.newest() };
    let Some((_, entry)) = survivor else {
        return check_estimates_stand(bench, booted, name, estimates).await;
    };
    let expected = Entry::new(Pack::ALL.map(|pack| capped(entry.capacity(pack))), 0, 0)
        .with_mixed(Pack::ALL.map(|pack| capped(entry.mixed_capacity(pack))));
    check_restored(bench, booted, name, expected, "REC-3.error").await
}

/// Whatever is left of the page, the card boots on what can be trusted, and stores again.
async fn in_erase(bench: &mut Bench) -> Outcome {
    let entries = Entries::choose(bench).await?;
    let planted = entries.page_of(bench, bench.blank_history()?.capacity() - 1)?;
    bench.step("Filled the page, and cut the power while it was being erased");
    prepare(bench, &planted, entries.counted).await?;
    let mut clock_skip = ClockSkip::default();
    let full = clock_skip.store(bench, &planted).await?;
    bench.cut_power_in_store(CutPoint::InErase, store_interval(bench)?).await?;
    let (booted, page) = power_back(bench).await?;
    let is_over = page.used() == page.kept_by_a_wrap() + 1 && page.newest().is_some();
    if is_over && page.newest() != full.newest() || page == full {
        return Err(Stop::Inconclusive("the cut missed the erase".into()));
    }
    check_survivor(bench, booted, "error_after_cut", [&full, &page], entries.estimates).await?;

    bench.step("Brought on a store after a cut in the erase");
    clock_skip.store(bench, &page).await.map(drop)
}
