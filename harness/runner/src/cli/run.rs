//! `batt-hil run`.

use std::path::PathBuf;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use anyhow::anyhow;
use batt_bench::lab::Terminal;
use batt_core::cancel::{catch_signals, interruption};
use batt_core::record::{BenchKind, TestRecord};
use batt_core::{InputError, Verdict, printable};
use batt_report::simulated_label;

use super::args::RunArgs;
use super::debugging;
use super::exit::Exit;
use super::list::select;
use super::progress::Progress;
use super::say;
use super::summary::summarise;
use crate::Suite;
use crate::run::{Case, Claim, Run, Target};

pub fn run(suite: &Suite, args: RunArgs) -> anyhow::Result<Exit> {
    let mut options = args.rig.options();
    args.images.add_to(&mut options);
    args.twin.add_to(&mut options);
    options.limits_file = args.limits.limits_file;
    (options.waivers, options.keep_firmware) = (args.waivers, args.keep_firmware);
    options.soak_days = args.soak.then_some(args.days);
    options.attended = Terminal::is_attended();
    let device = args.device.add_to(suite, &mut options)?;
    let (id, out) = new_folder(args.out);
    let run = Run::plan(&options, device.limits()?, &out, &id)?.of_suite(&device.cases())?;
    let cases = select(suite, device, &args.filter)?;
    cases.iter().try_for_each(|case| run.check_limit_names(case))?;
    let gdb_port = debugging::prepare(&args.debug, &options, &run, &cases)?;
    catch_signals()?;
    run.begin().map_err(|error| InputError::new("--out", error))?;
    banner(&run);
    if let Some(port) = gdb_port {
        debugging::await_gdb(port, &options, &run)?;
    }

    let (mut tests, outcome) = execute(&run, &cases, args.fail_fast);
    tests.sort_by_key(|test| {
        (cases.iter().position(|case| case.name() == test.name), test.card.clone())
    });
    summarise(&run, &tests, cases.len() * run.targets().len());
    if let Some(path) = &args.debug.coverage {
        debugging::write_coverage(path, &run)?;
    }
    let counts_as = |test: &TestRecord| match test.cut_short() {
        None if run.is_waived(test) => Verdict::Pass,
        ending => ending.unwrap_or(test.verdict),
    };
    outcome.map(|()| Exit::of(tests.iter().map(counts_as)))
}

/// A new run's id, and its folder.
pub fn new_folder(out: Option<PathBuf>) -> (String, PathBuf) {
    let id = crate::start::new_run_id();
    let out = out.unwrap_or_else(|| PathBuf::from("batt-hil-runs").join(&id));
    (id, out)
}

pub fn banner(run: &Run) {
    let header = run.header();
    if header.bench.kind == BenchKind::Twin {
        say!("{}", simulated_label(header));
    }
    let mut bench: Vec<_> =
        header.bench.seed.iter().map(|seed| format!("twin, seed {seed}")).collect();
    bench.extend(header.bench.equipment.iter().map(|kit| format!("{kit} equipment")));
    bench.extend(header.bench.faults.iter().map(|fault| format!("fault {fault}")));
    bench.extend(header.bench.overrides.iter().map(|(key, value)| format!("{key}={value}")));
    bench.extend(header.bench.cards.iter().map(|card| format!("card {}", card.serial)));
    say!("Bench:    {}", bench.join(", "));
    match &header.device {
        Some(device) => say!("Device:   {device}"),
        None if header.firmware.sha256.is_empty() => say!("Firmware: {}", header.firmware.name),
        None => say!(
            "Firmware: {} (sha256 {:.12})",
            printable(&header.firmware.name),
            header.firmware.sha256
        ),
    }
    if let Some(profile) = &header.profile {
        say!("Profile:  {} ({})", printable(&profile.name), profile.why);
    }
    let is_a_suite_on_a_rig = !header.requirements.is_empty() && !header.bench.cards.is_empty();
    if is_a_suite_on_a_rig && header.is_of_a_suite() && header.tests_the_reference() {
        say!(
            "This tests only the card's hardware, and cannot be READY: for that, give --firmware or --keep-firmware."
        );
    }
    for card in header.bench.cards.iter().filter(|card| !card.is_calibrated_at(header.started)) {
        say!(
            "WARNING: the calibration of {}'s {} ran out on {}.",
            card.serial,
            if card.equipment.is_empty() { "fixture" } else { "instruments" },
            card.calibration_due
        );
    }
}

/// A rig's cards each run the whole list, side by side. The twin's cases share out over the cores.
fn execute(run: &Run, cases: &[Case], fail_fast: bool) -> (Vec<TestRecord>, anyhow::Result<()>) {
    let progress = Progress::new(cases.len() * run.targets().len());
    let tests = Mutex::new(Vec::new());
    let work = |target: &Target, next: &AtomicUsize| {
        let card = target.serial().unwrap_or_default();
        let waiting =
            |holder: &str| progress.note(&format!("Waiting for {card}, which is held by {holder}"));
        let claim =
            run.claim(target, "batt-hil run", &waiting).map_err(|stop| anyhow!("{stop}"))?;
        if target.asks_an_operator() {
            let request =
                "set every decade box to 10 kΩ, and switch off each load that is set by hand";
            Terminal(card.to_owned()).confirm(request)?;
        }
        let mut is_sound = true;
        while let Some(case) =
            cases.get(next.fetch_add(1, Ordering::Relaxed)).filter(|_| interruption().is_none())
        {
            progress.started(case.name());
            let test = claim.execute(case)?;
            progress.finished(&test);
            if test.logs.is_some() {
                is_sound = test.cut_short().is_none();
            }
            let is_hopeless = test.did_not_boot && run.never_booted(target)?.is_some();
            if is_hopeless || fail_fast && test.verdict == Verdict::Fail && !run.is_waived(&test) {
                next.store(cases.len(), Ordering::Relaxed);
            }
            tests.lock().map_err(|_| anyhow!("a worker crashed"))?.push(test);
        }
        match target.serial() {
            Some(card) => check_out(&claim, card, is_sound, &|line| progress.note(line)),
            None => Ok(()),
        }
    };
    let cores = std::thread::available_parallelism().map_or(1, usize::from).min(cases.len());
    let queues: Vec<_> = run.targets().iter().map(|target| (target, AtomicUsize::new(0))).collect();
    let lanes = queues.iter().flat_map(|queue| {
        std::iter::repeat_n(queue, if queue.0.serial().is_some() { 1 } else { cores })
    });
    let outcome = side_by_side(lanes.map(|(target, next)| || work(target, next)));
    let outcome = outcome.and_then(|()| match run.targets() {
        [twin] if twin.serial().is_none() => {
            let claim =
                run.claim(twin, "batt-hil run", &|_| {}).map_err(|stop| anyhow!("{stop}"))?;
            check_out(&claim, "the twin", true, &|line| progress.note(line))
        }
        _ => Ok(()),
    });
    (tests.into_inner().unwrap_or_default(), outcome)
}

/// Gives a card back its own firmware, and records it as it leaves. After a signal, or if the last
/// test ended in a bench error, nothing is powered again, and the operator is told what is left to do.
pub fn check_out(
    claim: &Claim<'_>,
    card: &str,
    bench_is_sound: bool,
    tell: &dyn Fn(&str),
) -> anyhow::Result<()> {
    let done = (bench_is_sound && interruption().is_none()).then(|| claim.check_out());
    for note in done.iter().flat_map(|done| &done.notes) {
        tell(&printable(&format!("{card}: note: {note}.")));
    }
    for reminder in claim.reminders() {
        tell(&printable(&format!("{card}: WARNING: {reminder}.")));
    }
    let outcome = done.map_or(Ok(()), |done| done.outcome);
    outcome.map_err(|stop| anyhow!("{card} could not be checked out: {stop}"))
}

/// Gives each worker a thread, and waits for them all.
pub fn side_by_side(
    workers: impl Iterator<Item = impl FnOnce() -> anyhow::Result<()> + Send>,
) -> anyhow::Result<()> {
    std::thread::scope(|scope| {
        let threads: Vec<_> = workers.map(|worker| scope.spawn(worker)).collect();
        threads
            .into_iter()
            .map(|thread| thread.join().unwrap_or_else(|_| Err(anyhow!("a worker crashed"))))
            .fold(Ok(()), Result::and)
    })
}
