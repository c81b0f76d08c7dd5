//! Booting on a history that is damaged, blank, or out of the ordinary.

use batt_harness::prelude::*;

use super::counts::{check_estimates_stand, check_restored, own_estimates};
use super::entries::{Entries, begun};
use super::history::{ClockSkip, NEEDS, boot_with, check_kept};

pub(super) fn cases() -> Vec<Case> {
    vec![
        Case::new("recovery::corrupt_entry", &["REC-3"], NEEDS, corrupt_entry),
        Case::new("recovery::half_written_entry", &["REC-3"], NEEDS, half_written_entry),
        Case::new("recovery::torn_write", &["REC-3"], NEEDS, torn_write),
        Case::new("recovery::half_erased_page", &["REC-3"], NEEDS, half_erased_page),
        Case::new("recovery::good_after_bad", &["REC-3"], NEEDS, good_after_bad),
        Case::new("recovery::minute_wrap", &["REC-3"], NEEDS, minute_wrap),
        Case::new("recovery::blank_page", &["REC-3"], NEEDS, blank_page),
        Case::new("recovery::fresh_gauges", &["REC-1"], NEEDS, fresh_gauges),
    ]
}

async fn check_boot_restores(bench: &mut Bench, page: &History, good: Entry) -> Outcome {
    let booted = boot_with(bench, page).await?;
    check_restored(bench, booted, "restore_error", good, "REC-3.error").await
}

async fn corrupt_entry(bench: &mut Bench) -> Outcome {
    bench.step("Booted with a flipped bit in each of the newest entries");
    let entries = Entries::choose(bench).await?;
    // The first and the last byte that the CRC covers, and both of its own.
    let flip = |page: History, byte| page.with_flipped(entries.counted, byte, 0x10);
    let page = [0, 11, 12, 13].into_iter().fold(entries.page_of(bench, 3)?, flip);
    check_boot_restores(bench, &page, entries.good).await
}

async fn good_after_bad(bench: &mut Bench) -> Outcome {
    bench.step("Booted with a corrupt and a half-written entry before the newest");
    let Entries { good, counted, older, .. } = Entries::choose(bench).await?;
    let page = begun(bench)?.with(older).with_corrupt(counted).with_unfinished(counted, 2);
    check_boot_restores(bench, &page.with(good), good).await
}

/// The entry before is restored, and the next store finds itself a sound slot.
async fn half_written_entry(bench: &mut Bench) -> Outcome {
    bench.step("Booted with the newest entry cut off after four half-words");
    let entries = Entries::choose(bench).await?;
    let planted = entries.page_of(bench, 3)?.with_unfinished(entries.counted, 4);
    check_boot_restores(bench, &planted, entries.good).await?;

    bench.step("Waited for a store after a half-written entry");
    let page = ClockSkip::default().store(bench, &planted).await?;
    check_kept(bench, &planted, &page)
}

/// A cut between writes leaves whole half-words, and one within a write leaves any of its bits erased.
/// In a ring the first half-word is the length, which then points past the end of the page.
async fn torn_write(bench: &mut Bench) -> Outcome {
    bench.step("Booted with the newest entry's first half-word only partly written");
    let entries = Entries::choose(bench).await?;
    let page = entries.page_of(bench, 3)?.with_torn(entries.counted, 0x00F0);
    check_boot_restores(bench, &page, entries.good).await
}

/// A real cut leaves whatever it happens to. This leaves the worst: nothing of that page is sound.
async fn half_erased_page(bench: &mut Bench) -> Outcome {
    bench.step("Booted with a full history whose oldest page was half erased");
    let entries = Entries::choose(bench).await?;
    let page = entries.page_of(bench, bench.blank_history()?.capacity())?.half_erased();
    if page.newest().is_some() {
        return check_boot_restores(bench, &page, entries.good).await;
    }
    let booted = boot_with(bench, &page).await?;
    check_estimates_stand(bench, booted, "error_from_estimate", entries.estimates).await
}

/// An entry's minute has 12 bits, so it wraps after 68 hours with no reset.
async fn minute_wrap(bench: &mut Bench) -> Outcome {
    bench.step("Booted with entries from before and after the wrap of their minute");
    let Entries { good, older, .. } = Entries::choose(bench).await?;
    let at = |entry: Entry, minute| {
        Entry::new(Pack::ALL.map(|pack| entry.capacity(pack)), entry.resets(), minute)
            .with_mixed(Pack::ALL.map(|pack| entry.mixed_capacity(pack)))
    };
    let page = [4090, 4095, 4].into_iter().fold(begun(bench)?, |p, m| p.with(at(older, m)));
    check_boot_restores(bench, &page.with(at(good, 9)), good).await
}

/// With nothing to restore, the gauges' own estimates stand. The very first store then counts.
async fn blank_page(bench: &mut Bench) -> Outcome {
    bench.step("Booted with a blank page");
    let (estimates, blank) = (own_estimates(bench).await?, bench.blank_history()?);
    let booted = boot_with(bench, &blank).await?;
    check_estimates_stand(bench, booted, "error_from_estimate", estimates).await?;

    bench.step("Brought on the first store into a blank history");
    let page = ClockSkip::default().store(bench, &blank).await?;
    // A later store may have come within the wait, so a valid entry does not show that the first was.
    let wasted = Reading::count(page.used().saturating_sub(1));
    bench.check("history.slots_before_first_entry", wasted, "REC-3.wasted").map(drop)
}

/// As at the first boot after the launch inhibits let go. Firmware must configure and restart each gauge,
/// and then wait for its first estimate, which would overwrite the count.
async fn fresh_gauges(bench: &mut Bench) -> Outcome {
    bench.step("Booted with both gauges as they are when they first get power");
    let entries = Entries::choose(bench).await?;
    bench.halt_for_gauges().await?;
    for pack in Pack::ALL {
        bench.reset_gauge(pack).await?;
    }
    let booted = boot_with(bench, &entries.page_of(bench, 1)?).await?;
    check_restored(bench, booted, "restore_error", entries.good, "REC-1.error").await
}
