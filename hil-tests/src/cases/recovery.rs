//! Carrying the coulomb count across the daily reset.

use batt_harness::Need::{EmulatedCells, GaugeTap, Load, Soak, Source, Thermistors};
use batt_harness::prelude::*;

use super::flow::FULL_CELL_LIMIT;
use super::history::{
    ClockSkip, NEEDS, Stored, await_store, boot_with, capacities, check_capacities, check_kept,
    entry, estimates_at, good_entry, page_of, reported_capacities, require_distinct,
    store_interval,
};

pub(crate) fn cases() -> Vec<Case> {
    let mut cases = vec![
        Case::new(
            "recovery::restore",
            &["REC-1"],
            &[EmulatedCells, Need::History, GaugeTap, Source],
            restore,
        ),
        Case::new("recovery::schedule", &["REC-2"], &[EmulatedCells, Need::History], schedule),
        Case::new("recovery::clock_wrap", &["REC-2"], NEEDS, clock_wrap),
        Case::new("recovery::corrupt_entry", &["REC-3"], NEEDS, corrupt_entry),
        Case::new("recovery::half_written_entry", &["REC-3"], NEEDS, half_written_entry),
        Case::new("recovery::blank_page", &["REC-3"], NEEDS, blank_page),
        Case::new("recovery::wrap_while_running", &["REC-4"], NEEDS, wrap_while_running),
        Case::new("recovery::wrap_at_boot", &["REC-4"], NEEDS, wrap_at_boot),
        Case::new("recovery::capped", &["REC-5"], &[EmulatedCells, Need::History], capped),
    ];
    cases.extend(super::power_cut::cases());
    let soaking = &[Soak, EmulatedCells, Need::History, Thermistors, Source, Load, GaugeTap];
    cases.push(Case::new("recovery::soak", &["REC-6"], soaking, super::soak::soak));
    cases
}

/// With nothing planted: the card counts real charge, stores it, and has it again after losing power
/// and after a reset, though the cell voltages then say something quite different.
async fn restore(bench: &mut Bench) -> Outcome {
    let misleading = Cells::all(volts(3.55));
    bench.step("Charged the packs until the card stored an entry");
    bench.protect_history().await?;
    bench.await_telemetry().await?;
    let estimates = estimates_at(bench, misleading).await?;
    let start =
        estimates_at(bench, Cells::all(volts(3.98)).tilted(Pack::ALL[1].lower(), volts(3.91)))
            .await?;
    let page = bench.read_history().await?;
    let before = [bench.pack_charge(Pack::ALL[0]).await?, bench.pack_charge(Pack::ALL[1]).await?];
    // A charge can be larger than a discharge, which must leave room for the heaters.
    bench.limit_cells(FULL_CELL_LIMIT).await?;
    bench.charge_at(bench.figure("REC-1.current")?).await?;
    let (Stored { entry, .. }, _) = await_store(bench, &page).await?;
    bench.discharge_at(amps(0.0)).await?;
    for pack in Pack::ALL {
        let moved = bench.pack_charge(pack).await? - before[pack.index()];
        let counted = Reading::new(
            entry.capacity(pack) - start[pack.index()],
            bench.figure("REC-1.rounding")?,
        );
        bench.check(pack.key("stored_error"), counted - moved, "REC-1.error")?;
    }

    require_distinct(bench, capacities(entry), estimates)?;
    let [first, second] = capacities(entry);
    bench
        .step(format!("Cycled the power with {first} and {second} stored and the cells at 3.55 V"));
    bench.begin_plot("Capacity across a power cycle and a reset");
    reported_capacities(bench, capacities(entry)).await?;
    bench.set_cells(misleading).await?;
    bench.plot_event("power cycle");
    bench.power_cycle().await?;
    check_capacities(bench, "error_after_power_cycle", capacities(entry), "REC-1.error").await?;

    // The gauges keep their power through both. Wiping them shows that the entry is what is used.
    bench.step(format!(
        "Reset the MCU with {first} and {second} stored and the gauges' counts lost"
    ));
    bench.halt_for_gauges().await?;
    bench.restart_gauges().await?;
    bench.plot_event("reset");
    bench.reset().await?;
    check_capacities(bench, "error_after_reset", capacities(entry), "REC-1.error").await
}

/// Entries come five minutes apart, and count one more reset than the entry before the boot.
async fn schedule(bench: &mut Bench) -> Outcome {
    bench.step("Booted with one entry stored, and waited for two more");
    let page = page_of(1);
    boot_with(bench, &page).await?;
    let (first, page) = await_store(bench, &page).await?;
    let (second, _) = await_store(bench, &page).await?;
    bench.check("history.interval", second.time - first.time, "REC-2.interval")?;
    for (stored, name) in [(first, "first"), (second, "second")] {
        let rise = f64::from(stored.entry.resets()) - f64::from(good_entry().resets());
        bench.check(
            format!("history.reset_count_rise_{name}"),
            Reading::exact(count(rise)),
            "REC-2.count_rise",
        )?;
    }
    Ok(())
}

/// The daily reset hides this, until the day that it does not come.
async fn clock_wrap(bench: &mut Bench) -> Outcome {
    bench.step("Took the firmware's clock across the wrap of its counter");
    let booted = boot_with(bench, &page_of(1)).await?;
    bench.await_telemetry().await?;
    let interval = store_interval(bench)?;
    if !bench.skip_clock_to_wrap(interval / 2).await? {
        return Err(Stop::Skipped(
            "the firmware keeps no time on TIM2, so its clock cannot be taken to the wrap".into(),
        ));
    }
    bench.wait(bench.figure_time("REC-2.before_wrap")?).await?;
    let before = bench.read_history().await?;
    bench.skip_clock(interval).await?;
    bench.wait(bench.figure_time("REC-2.wrap_patience")?).await?;
    let stores = bench.read_history().await?.used().saturating_sub(before.used());
    bench.check("history.stores_after_wrap", Reading::count(stores), "REC-2.after_wrap")?;
    let silence = bench.longest_silence(booted).await?;
    bench.check("heartbeat.longest_gap", silence, "REC-2.silence").map(drop)
}

async fn check_good_entry_restored(bench: &mut Bench, page: &History) -> Outcome {
    bench.await_telemetry().await?;
    let estimates = estimates_at(bench, Cells::all(Bench::NOMINAL)).await?;
    require_distinct(bench, capacities(good_entry()), estimates)?;
    boot_with(bench, page).await?;
    check_capacities(bench, "restore_error", capacities(good_entry()), "REC-3.error").await
}

async fn corrupt_entry(bench: &mut Bench) -> Outcome {
    bench.step("Booted with a flipped bit in the newest entry");
    check_good_entry_restored(bench, &page_of(3).with_corrupt(entry(400.0, 550.0))).await
}

/// The entry before is restored, and the next store finds itself a sound slot.
async fn half_written_entry(bench: &mut Bench) -> Outcome {
    bench.step("Booted with the newest entry cut off after four half-words");
    let planted = page_of(3).with_unfinished(entry(400.0, 550.0), 4);
    check_good_entry_restored(bench, &planted).await?;

    bench.step("Waited for a store after a half-written entry");
    let page = ClockSkip::default().store(bench, &planted).await?;
    check_kept(bench, &planted, &page)
}

/// With nothing to restore, the gauges' own estimates stand.
async fn blank_page(bench: &mut Bench) -> Outcome {
    bench.step("Booted with a blank page");
    bench.await_telemetry().await?;
    let estimates = estimates_at(bench, Cells::all(Bench::NOMINAL)).await?;
    boot_with(bench, &History::blank()).await?;
    check_capacities(bench, "error_from_estimate", estimates, "REC-3.blank_error").await
}

async fn wrap_while_running(bench: &mut Bench) -> Outcome {
    wrap(bench, 1, ClockSkip::default()).await
}

async fn wrap_at_boot(bench: &mut Bench) -> Outcome {
    bench.step("Brought on an ordinary store, to compare with");
    let (mut clock_skip, page) = (ClockSkip::default(), page_of(3));
    boot_with(bench, &page).await?;
    bench.await_telemetry().await?;
    clock_skip.store(bench, &page).await?;
    wrap(bench, 0, clock_skip).await
}

async fn wrap(bench: &mut Bench, free_slots: usize, mut clock_skip: ClockSkip) -> Outcome {
    let used = History::SLOTS - free_slots;
    bench.step(format!(
        "Booted with {used} of {} slots used, and waited for the page to wrap",
        History::SLOTS
    ));
    let mut page = page_of(used);
    let booted = boot_with(bench, &page).await?;
    bench.await_telemetry().await?;
    for _ in 0..=free_slots {
        page = clock_skip.store(bench, &page).await?;
    }
    bench.check("history.slots_used", Reading::count(page.used()), "REC-4.used")?;
    let silence = bench.longest_silence(booted).await?;
    bench.check("heartbeat.longest_gap", silence, "REC-4.silence").map(drop)
}

/// No more is restored than a cell can hold.
async fn capped(bench: &mut Bench) -> Outcome {
    bench.step("Booted with 3000 mAh and 2800 mAh stored");
    boot_with(bench, &History::blank().with(entry(3000.0, 2800.0))).await?;
    let capacities = reported_capacities(bench, [bench.limit_max("REC-5.capacity")?; 2]).await?;
    for pack in Pack::ALL {
        bench.check(
            pack.key("capacity"),
            Reading::exact(capacities[pack.index()]),
            "REC-5.capacity",
        )?;
    }
    Ok(())
}
