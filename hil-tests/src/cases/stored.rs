//! What goes into a history entry.

use batt_harness::Nmt;
use batt_harness::prelude::*;

use super::counts::{check_estimates_stand, check_restored, counts_now, give_counts};
use super::entries::Entries;
use super::history::{ClockSkip, boot_with};
use super::outage::Outage;

async fn check_count(bench: &mut Bench, name: String, error: MilliampHours) -> Outcome {
    bench.check(name, Reading::new(error, bench.figure("REC-1.rounding")?), "REC-1.error").map(drop)
}

/// Each of the four counts goes to its own place, and is capped. This goes on with the node stopped.
pub(super) async fn stored_counts(bench: &mut Bench) -> Outcome {
    bench.step("Gave each of the gauges' counts a value of its own, and brought on a store");
    let entries = Entries::choose(bench).await?;
    let (mut clock_skip, page) = (ClockSkip::default(), entries.page_of(bench, 1)?);
    boot_with(bench, &page).await?;
    give_counts(bench, entries.counted).await?;
    let page = clock_skip.store(bench, &page).await?;
    let (stored, held) = (newest(&page)?, counts_now(bench).await?);
    for pack in Pack::ALL {
        check_count(
            bench,
            pack.key("stored_repcap_error"),
            stored.capacity(pack) - held.capacity(pack),
        )
        .await?;
        let error = stored.mixed_capacity(pack) - held.mixed_capacity(pack);
        check_count(bench, pack.key("stored_mixcap_error"), error).await?;
    }
    bench.check(
        "history.marked_as_guess",
        Reading::yes_no(stored.is_estimated()),
        "REC-1.is_a_guess",
    )?;

    bench.step("Stopped the node with every count over the cells' rating, and brought on a store");
    let over = Entry::new([milliamp_hours(2950.0), milliamp_hours(2900.0)], 0, 0);
    give_counts(bench, over.with_mixed([milliamp_hours(3150.0), milliamp_hours(3100.0)])).await?;
    bench.nmt(Nmt::Stop).await?;
    let stored = newest(&clock_skip.store(bench, &page).await?)?;
    for pack in Pack::ALL {
        for (name, count) in [
            ("stored_repcap", stored.capacity(pack)),
            ("stored_mixcap", stored.mixed_capacity(pack)),
        ] {
            bench.check(pack.key(name), Reading::exact(count), "REC-5.capacity")?;
        }
    }
    Ok(())
}

pub(super) fn newest(page: &History) -> Outcome<Entry> {
    page.newest().map(|(_, entry)| entry).ok_or_else(|| Stop::fail("a valid entry", "none"))
}

/// A gauge that is silent when a store falls due must not cost its pack the count. Firmware may store
/// what it last knew, or skip the store.
pub(super) async fn silent_gauge(bench: &mut Bench, pack: Pack) -> Outcome {
    let mut clock_skip = ClockSkip::default();
    bench.step("Brought on an ordinary store, to compare with");
    let entries = Entries::choose(bench).await?;
    boot_with(bench, &entries.page_of(bench, 1)?).await?;
    give_counts(bench, entries.good).await?;
    let mut page = clock_skip.store(bench, &entries.page_of(bench, 1)?).await?;
    let before = newest(&page)?;
    for outage in [Outage::Unpowered, Outage::BusHeld] {
        let name = outage.name();
        bench.step(format!(
            "Let a store fall due with {pack}'s gauge {name}, and then cycled the power"
        ));
        give_counts(bench, before).await?;
        outage.begin(bench, pack).await?;
        page = clock_skip.offer_store(bench, &page).await?;
        outage.end(bench, pack).await?;
        let booted = bench.power_cycle().await?;
        check_restored(bench, booted, &format!("error_after_{name}"), before, "REC-1.error")
            .await?;
    }

    bench.step(format!(
        "Let a store fall due with a blank page and {pack}'s gauge bus held since the boot"
    ));
    bench.plant_history(&bench.blank_history()?).await?;
    Outage::BusHeld.begin(bench, pack).await?;
    bench.power_cycle().await?;
    clock_skip.offer_store(bench, &bench.blank_history()?).await?;
    Outage::BusHeld.end(bench, pack).await?;
    let booted = bench.power_cycle().await?;
    check_estimates_stand(bench, booted, "error_from_estimate", entries.estimates).await
}
