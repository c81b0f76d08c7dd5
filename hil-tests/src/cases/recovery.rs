//! Carrying the coulomb count across the daily reset.

use batt_harness::Channel;
use batt_harness::Need::{
    EmulatedCells, GaugeHold, GaugeTap, Inhibits, Load, Opd, Reads, Soak, Source, Thermistors,
};
use batt_harness::prelude::*;

use super::counts::{
    await_capacities, capacities, check_counts, check_restored, counts_now, give_counts,
    own_estimates, require_distinct, restored_counts,
};
use super::entries::{Entries, begun, entry};
use super::flow::{FULL_CELL_LIMIT, STRONG_CELLS};
use super::history::{
    ClockSkip, NEEDS, Stored, await_store, boot_with, check_kept, store_interval, watch_for_store,
};
use super::pace::response;
use super::stored::{newest, silent_gauge, stored_counts};

/// A bench that counts one pack's charge counts the other's too.
const COUNTS_CHARGE: Need = Reads(Channel::Pack1Charge);

pub(crate) fn cases() -> Vec<Case> {
    let charging = &[
        Need::Expendable,
        EmulatedCells,
        Need::History,
        GaugeTap,
        Source,
        Load,
        STRONG_CELLS,
        COUNTS_CHARGE,
    ];
    let mut cases = vec![
        Case::new("recovery::restore", &["REC-1"], NEEDS, restore),
        Case::new("recovery::real_charge", &["REC-1", "REC-2"], charging, real_charge),
        Case::new("recovery::schedule", &["REC-2"], NEEDS, schedule),
        Case::new("recovery::stored_counts", &["REC-1", "REC-5"], NEEDS, stored_counts),
        Case::new("recovery::clock_wrap", &["REC-2"], NEEDS, clock_wrap),
    ];
    cases.extend(super::damage::cases());
    cases.extend([
        Case::new("recovery::wrap_while_running", &["REC-4", "REC-3"], NEEDS, wrap_while_running),
        Case::new("recovery::wrap_at_boot", &["REC-4", "REC-3"], NEEDS, wrap_at_boot),
        Case::new("recovery::capped", &["REC-5"], NEEDS, capped),
    ]);
    let unpowering = &[
        Need::Expendable,
        EmulatedCells,
        Need::History,
        GaugeTap,
        Opd,
        Source,
        Load,
        GaugeHold,
        Inhibits,
    ];
    cases.extend(Case::each_pack(
        "recovery::silent_gauge",
        &["REC-1", "REC-3"],
        unpowering,
        silent_gauge,
    ));
    cases.extend(super::power_cut::cases());
    let soaking = &[
        Need::Expendable,
        Soak,
        EmulatedCells,
        Need::History,
        Thermistors,
        Source,
        Load,
        GaugeTap,
        Opd,
        STRONG_CELLS,
        COUNTS_CHARGE,
        Reads(Channel::Heater),
    ];
    cases.push(Case::new("recovery::soak", &["REC-6"], soaking, super::soak::soak));
    cases
}

/// The daily reset, with no history planted: the card stores its counts, and has them again after losing
/// power and after a reset, though the cells' voltages say something quite different.
async fn restore(bench: &mut Bench) -> Outcome {
    bench.step("Gave the gauges counts far from their own estimates, and brought on a store");
    let Entries { good, estimates, .. } = Entries::choose(bench).await?;
    bench.protect_history().await?;
    give_counts(bench, good).await?;
    let page = bench.read_history().await?;
    let entry = newest(&ClockSkip::default().store(bench, &page).await?)?;
    let held = counts_now(bench).await?;
    check_counts(bench, "stored_error", entry, held, "REC-1.error")?;

    require_distinct(bench, entry, estimates)?;
    let [first, second] = capacities(entry);
    bench.step(format!("Cycled the power with {first} and {second} stored"));
    bench.begin_plot("Capacity across a power cycle and a reset");
    await_capacities(bench, entry).await?;
    bench.plot_event("power cycle");
    let booted = bench.power_cycle().await?;
    check_restored(bench, booted, "error_after_power_cycle", entry, "REC-1.error").await?;

    // The gauges keep their power through both. Wiping them shows that the entry is what is used.
    bench.step(format!(
        "Reset the MCU with {first} and {second} stored and the gauges' counts lost"
    ));
    bench.halt_for_gauges().await?;
    bench.restart_gauges().await?;
    bench.plot_event("reset");
    let booted = bench.reset().await?;
    check_restored(bench, booted, "error_after_reset", entry, "REC-1.error").await
}

/// The card counts real charge as the fixture does, and has stored it five minutes after its boot.
async fn real_charge(bench: &mut Bench) -> Outcome {
    bench.step("Charged the packs until the card stored an entry");
    let booted = Reading::exact(Seconds::from(bench.now()));
    bench.set_cells(Cells::all(volts(3.95)).tilted(Pack::ALL[1].lower(), volts(3.89))).await?;
    let start = own_estimates(bench).await?;
    give_counts(bench, start).await?;
    let page = bench.read_history().await?;
    let before = [bench.pack_charge(Pack::ALL[0]).await?, bench.pack_charge(Pack::ALL[1]).await?];
    // A charge can be larger than a discharge, which must leave room for the heaters.
    bench.limit_cells(FULL_CELL_LIMIT).await?;
    bench.charge_at(bench.figure("REC-1.current")?).await?;
    let (Stored { entry, time }, _) = await_store(bench, &page).await?;
    bench.check("history.first_store", time - booted, "REC-2.first")?;
    bench.discharge_at(amps(0.0)).await?;
    // Each pack gains little more than the limit, so an error that both share is also judged in their sum.
    let mut together = Reading::exact(milliamp_hours(0.0));
    for pack in Pack::ALL {
        let moved = bench.pack_charge(pack).await? - before[pack.index()];
        let stored = entry.capacity(pack) - start.capacity(pack);
        together = together + Reading::new(stored, bench.figure("REC-1.rounding")?) - moved;
        for (name, counted) in [
            ("stored_error", entry.capacity(pack) - start.capacity(pack)),
            ("mixcap_stored_error", entry.mixed_capacity(pack) - start.mixed_capacity(pack)),
        ] {
            let counted = Reading::new(counted, bench.figure("REC-1.rounding")?);
            bench.check(pack.key(name), counted - moved, "REC-1.error")?;
        }
    }
    bench.check("packs.stored_error", together, "REC-1.error").map(drop)
}

/// For a test of when entries are stored, whatever they hold.
fn any_entry() -> Entry {
    entry(1300.0, 1200.0)
}

/// Entries come five minutes apart and say so, and each boot counts as one more reset.
async fn schedule(bench: &mut Bench) -> Outcome {
    bench.step("Booted with one entry stored, and waited for two more");
    let page = begun(bench)?.with(any_entry());
    let began = bench.now();
    boot_with(bench, &page).await?;
    bench.await_telemetry().await?;
    // The clock stops short of the first store, so that the firmware's timetable stays its own.
    let earliest = Duration::from(bench.limit_min::<Seconds>("REC-2.interval")?);
    bench.skip_clock(earliest.saturating_sub(bench.now() - began)).await?;
    let (first, page) = await_store(bench, &page).await?;
    let (second, page) = await_store(bench, &page).await?;
    bench.check("history.interval", second.time - first.time, "REC-2.interval")?;
    for (name, minutes) in [
        ("first", first.entry.minute()),
        ("second", second.entry.minute().wrapping_sub(first.entry.minute())),
    ] {
        bench.check(
            format!("history.minutes_to_{name}"),
            Reading::count(minutes.into()),
            "REC-2.minutes",
        )?;
    }

    bench.step("Reset the MCU, and brought on another store");
    bench.reset().await?;
    bench.await_telemetry().await?;
    let third = ClockSkip::default()
        .store(bench, &page)
        .await?
        .newest()
        .map_or(second.entry, |(_, entry)| entry);
    for (name, after, before) in [
        ("first", first.entry, any_entry()),
        ("second", second.entry, any_entry()),
        ("third", third, second.entry),
    ] {
        let rise = count(f64::from(after.resets()) - f64::from(before.resets()));
        bench.check(
            format!("history.reset_count_rise_{name}"),
            Reading::exact(rise),
            "REC-2.count_rise",
        )?;
    }
    Ok(())
}

/// The daily reset hides this, until the day that it does not come.
async fn clock_wrap(bench: &mut Bench) -> Outcome {
    bench.step("Took the firmware's clock across the wrap of its counter");
    boot_with(bench, &begun(bench)?.with(any_entry())).await?;
    let booted = bench.mark().await?;
    bench.await_telemetry().await?;
    let interval = store_interval(bench)?;
    if !bench.skip_clock_to_wrap(interval / 2).await? {
        return Err(Stop::Skipped(
            "the firmware keeps no clock that the harness can take to its wrap".into(),
        ));
    }
    // A store that was already due must not pass for one after the wrap.
    bench.wait(response(bench)?).await?;
    let before = bench.read_history().await?;
    bench.skip_clock(interval).await?;
    let stores = usize::from(watch_for_store(bench, &before, response(bench)?).await?.is_some());
    bench.check("history.stores_after_wrap", Reading::count(stores), "REC-2.after_wrap")?;
    let silence = bench.longest_silence(booted).await?;
    bench.check("heartbeat.longest_gap", silence, "REC-2.silence").map(drop)
}

async fn wrap_while_running(bench: &mut Bench) -> Outcome {
    let entries = Entries::choose(bench).await?;
    wrap(bench, entries, 1, ClockSkip::default()).await
}

async fn wrap_at_boot(bench: &mut Bench) -> Outcome {
    bench.step("Brought on an ordinary store, to compare with");
    let entries = Entries::choose(bench).await?;
    let (mut clock_skip, page) = (ClockSkip::default(), entries.page_of(bench, 3)?);
    boot_with(bench, &page).await?;
    bench.await_telemetry().await?;
    clock_skip.store(bench, &page).await?;
    wrap(bench, entries, 0, clock_skip).await
}

async fn wrap(
    bench: &mut Bench,
    entries: Entries,
    free_slots: usize,
    mut clock_skip: ClockSkip,
) -> Outcome {
    let slots = bench.blank_history()?.capacity();
    let used = slots - free_slots;
    bench
        .step(format!("Booted with {used} of {slots} slots used, and waited for the page to wrap"));
    let mut page = entries.page_of(bench, used)?;
    let switched = boot_with(bench, &page).await?;
    let booted = bench.mark().await?;
    check_restored(bench, switched, "error_from_full_page", entries.good, "REC-3.error").await?;
    for _ in 0..free_slots {
        let before = page;
        page = clock_skip.store(bench, &before).await?;
        check_kept(bench, &before, &page)?;
    }
    give_counts(bench, entries.counted).await?;
    page = clock_skip.store(bench, &page).await?;
    let used = count(page.used() as f64 - page.kept_by_a_wrap() as f64);
    bench.check("history.slots_used", Reading::exact(used), "REC-4.used")?;
    let silence = bench.longest_silence(booted).await?;
    bench.check("heartbeat.longest_gap", silence, "REC-4.silence")?;

    bench.step("Cycled the power after the page had wrapped");
    let counts = counts_now(bench).await?;
    let switched = bench.power_cycle().await?;
    check_restored(bench, switched, "error_after_wrap", counts, "REC-3.error").await
}

/// No more is restored than a cell can hold.
async fn capped(bench: &mut Bench) -> Outcome {
    bench.step("Booted with 3000 mAh and 2800 mAh stored");
    let booted = boot_with(bench, &bench.blank_history()?.with(entry(3000.0, 2800.0))).await?;
    let rated = Entry::new([bench.limit_max("REC-5.capacity")?; 2], 0, 0);
    let found = restored_counts(bench, booted, rated).await?;
    for pack in Pack::ALL {
        for (name, count) in
            [("capacity", found.capacity(pack)), ("mixcap", found.mixed_capacity(pack))]
        {
            bench.check(pack.key(name), Reading::exact(count), "REC-5.capacity")?;
        }
    }
    Ok(())
}
