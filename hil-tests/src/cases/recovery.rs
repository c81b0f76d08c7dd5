//! Carrying the coulomb count across the daily reset.

use batt_harness::prelude::*;

const NEEDS: &[Need] = &[Need::EmulatedCells, Need::History];
const POLL: Duration = Duration::from_secs(1);
/// The card reports whole milliamp-hours of a count that moves in halves.
const ROUNDING: MilliampHours = milliamp_hours(0.5);
/// How far a voltage estimate must be from the stored capacity for a restore to prove anything.
const DISTINCT: MilliampHours = milliamp_hours(500.0);

pub(crate) fn cases() -> Vec<Case> {
    vec![
        Case::new("recovery::restore", &["REC-1"], NEEDS, restore),
        Case::new("recovery::schedule", &["REC-2"], NEEDS, schedule),
        Case::new("recovery::corrupt_entry", &["REC-3"], NEEDS, corrupt_entry),
        Case::new("recovery::half_written_entry", &["REC-3"], NEEDS, half_written_entry),
        Case::new("recovery::blank_page", &["REC-3"], NEEDS, blank_page),
        Case::new("recovery::wrap_while_running", &["REC-4"], NEEDS, wrap_while_running),
        Case::new("recovery::wrap_at_boot", &["REC-4"], NEEDS, wrap_at_boot),
        Case::new("recovery::capped", &["REC-5"], NEEDS, capped),
    ]
}

/// The packs differ in every entry, so that a swap shows. None is near the estimate at the nominal
/// cell voltage, which is about 1500 mAh.
fn entry(first: f64, second: f64) -> Entry {
    Entry::new([milliamp_hours(first), milliamp_hours(second)], 7, 35)
}

fn good_entry() -> Entry {
    entry(2350.0, 2200.0)
}

/// Entries older than the good one, then the good one.
fn page_of(entries: usize) -> History {
    (1..entries).fold(History::blank(), |page, _| page.with(entry(900.0, 750.0))).with(good_entry())
}

async fn boot_with(bench: &mut Bench, page: &History) -> Outcome<Mark> {
    bench.plant_history(page).await?;
    bench.begin_plot("Capacity after a boot");
    bench.power_cycle().await
}

/// A moment known only to lie between two polls.
#[derive(Clone, Copy)]
struct Stored {
    entry: Entry,
    time: Reading<Seconds>,
}

/// Waits for the page's newest valid entry to change, and returns it with the page.
async fn await_store(bench: &mut Bench, before: &History) -> Outcome<(Stored, History)> {
    let patience = bench.limit_max::<Seconds>("REC-2.interval")? * 1.2;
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
    Err(Stop::fail(format!("a new valid history entry within {patience}"), "none"))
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
async fn reported_capacities(
    bench: &mut Bench,
    expected: [MilliampHours; 2],
) -> Outcome<[MilliampHours; 2]> {
    bench.await_telemetry().await?;
    let began = bench.mark().await?;
    while bench.since(began) < Duration::from_secs(3) {
        plot_capacities(bench, expected).await?;
        bench.wait(Duration::from_millis(250)).await?;
    }
    plot_capacities(bench, expected).await
}

async fn check_capacities(
    bench: &mut Bench,
    name: &str,
    expected: [MilliampHours; 2],
    limit: &str,
) -> Outcome {
    let capacities = reported_capacities(bench, expected).await?;
    for pack in Pack::ALL {
        let error = capacities[pack.index()] - expected[pack.index()];
        bench.check(pack.key(name), Reading::new(error, ROUNDING), limit)?;
    }
    Ok(())
}

fn capacities(entry: Entry) -> [MilliampHours; 2] {
    Pack::ALL.map(|pack| entry.capacity(pack))
}

/// What each gauge makes of these voltages, which it then counts on from.
async fn estimates_at(bench: &mut Bench, cells: Cells) -> Outcome<[MilliampHours; 2]> {
    bench.halt_for_gauges().await?;
    bench.set_cells(cells).await?;
    let estimates = bench.restart_gauges().await?;
    bench.resume().await.map(|_| estimates.map(|(capacity, _)| capacity))
}

fn require_distinct(stored: [MilliampHours; 2], estimates: [MilliampHours; 2]) -> Outcome {
    match (0..2).find(|&pack| (stored[pack] - estimates[pack]).value().abs() < DISTINCT.value()) {
        Some(pack) => Err(Stop::Inconclusive(format!(
            "the gauge's own estimate of {} is within {DISTINCT} of the stored {}, so a restore would prove nothing",
            estimates[pack], stored[pack]
        ))),
        None => Ok(()),
    }
}

/// With nothing planted: the card counts real charge, stores it, and has it again after losing power
/// and after a reset, though the cell voltages then say something quite different.
async fn restore(bench: &mut Bench) -> Outcome {
    let misleading = Cells::all(volts(3.55));
    bench.step("Discharged the packs until the card stored an entry");
    bench.protect_history().await?;
    bench.await_telemetry().await?;
    let estimates = estimates_at(bench, misleading).await?;
    let start =
        estimates_at(bench, Cells::all(volts(3.98)).tilted(Pack::ALL[1].lower(), volts(3.91)))
            .await?;
    let page = bench.read_history().await?;
    let before = [bench.pack_charge(Pack::ALL[0]).await?, bench.pack_charge(Pack::ALL[1]).await?];
    bench.limit_cells(amps(1.2)).await?;
    bench.discharge_at(amps(1.6)).await?;
    let (Stored { entry, .. }, _) = await_store(bench, &page).await?;
    bench.discharge_at(amps(0.0)).await?;
    for pack in Pack::ALL {
        let moved = bench.pack_charge(pack).await? - before[pack.index()];
        let counted = Reading::new(entry.capacity(pack) - start[pack.index()], ROUNDING);
        bench.check(pack.key("stored_error"), counted - moved, "REC-1.error")?;
    }

    require_distinct(capacities(entry), estimates)?;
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

async fn check_good_entry_restored(bench: &mut Bench, page: &History) -> Outcome {
    bench.await_telemetry().await?;
    require_distinct(
        capacities(good_entry()),
        estimates_at(bench, Cells::all(Bench::NOMINAL)).await?,
    )?;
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
    let (_, page) = await_store(bench, &planted).await?;
    let lost = planted
        .slots()
        .iter()
        .zip(page.slots())
        .take(3)
        .filter(|(before, after)| *before != after)
        .count();
    bench.check("history.entries_lost", Reading::count(lost), "REC-3.overwritten").map(drop)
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
    wrap(bench, 1).await
}

async fn wrap_at_boot(bench: &mut Bench) -> Outcome {
    wrap(bench, 0).await
}

async fn wrap(bench: &mut Bench, free_slots: usize) -> Outcome {
    let used = History::SLOTS - free_slots;
    bench.step(format!(
        "Booted with {used} of {} slots used, and waited for the page to wrap",
        History::SLOTS
    ));
    let mut page = page_of(used);
    let booted = boot_with(bench, &page).await?;
    for _ in 0..=free_slots {
        (_, page) = await_store(bench, &page).await?;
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
