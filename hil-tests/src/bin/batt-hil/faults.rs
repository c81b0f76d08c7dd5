//! `batt-hil faults`: the catalogue, and the proof that the suite catches all of it.
//!
//! A test catches a fault only if it passes on the sound twin and fails on the faulty one. For a
//! fault that breaks an advisory, it takes a finding that the sound twin does not have.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use anyhow::anyhow;
use batt_harness::InputError;
use batt_harness::record::{TestRecord, Verdict};
use batt_harness::report::SIMULATED;
use batt_harness::run::{Case, Fault, Options, Run, catch_signals, interruption};
use indicatif::ProgressBar;

use crate::args::FaultsArgs;
use crate::exit::Exit;
use crate::say;

/// By the fault's name, which is empty for the sound twin, and the test's.
type Results = BTreeMap<(&'static str, String), TestRecord>;

pub fn faults(args: &FaultsArgs) -> anyhow::Result<Exit> {
    let matches = |fault: &Fault, filter: &String| {
        fault.name.contains(&filter.to_lowercase()) || fault.breaks.contains(&filter.to_uppercase())
    };
    if let Some(filter) = args.filter.iter().find(|f| !Fault::all().any(|fault| matches(&fault, f)))
    {
        return Err(
            InputError::new(filter, "matches no fault; `batt-hil faults` lists them").into()
        );
    }
    let wanted =
        |fault: &Fault| args.filter.is_empty() || args.filter.iter().any(|f| matches(fault, f));
    let faults: Vec<_> = Fault::all().filter(wanted).collect();
    if args.run {
        return prove(args, &faults);
    }
    let width = faults.iter().map(|fault| fault.name.len()).max().unwrap_or(0);
    for fault in &faults {
        let place = if fault.in_firmware { "firmware" } else { "hardware" };
        say!(
            "{:width$}  {:7}  {place}  {}{}",
            fault.name,
            fault.breaks,
            fault.description,
            advisory(fault)
        );
    }
    Ok(Exit::Passed)
}

fn advisory(fault: &Fault) -> &'static str {
    if fault.advisory { ", advisory" } else { "" }
}

fn plan(args: &FaultsArgs, fault: Option<&Fault>) -> anyhow::Result<Run> {
    let mut options = Options::default();
    options.seed = args.seed;
    options.faults = fault.iter().map(|fault| fault.name.to_owned()).collect();
    // Only the soak's own faults are worth a day of orbits.
    options.soak_days = fault.is_none_or(|fault| fault.breaks == "REC-6").then_some(1);
    Ok(Run::plan(&options, hil_tests::limits()?, Path::new(""), "")?)
}

fn prove(args: &FaultsArgs, faults: &[Fault]) -> anyhow::Result<Exit> {
    catch_signals()?;
    let cases = hil_tests::cases();
    let sound = plan(args, None)?;
    let runs = faults.iter().map(|fault| plan(args, Some(fault))).collect::<Result<Vec<_>, _>>()?;
    let mut jobs: Vec<(&'static str, &Run, &Case)> = Vec::new();
    // The longest tests are last in the suite, and should start first.
    for case in cases.iter().rev() {
        let applies = |(fault, run): &(&Fault, &Run)| {
            (args.all_tests || case.requirements().contains(&fault.breaks))
                && run.targets()[0].cannot_run(case).is_none()
        };
        let faulty: Vec<_> = faults.iter().zip(&runs).filter(applies).collect();
        jobs.extend((!faulty.is_empty()).then_some(("", &sound, case)));
        jobs.extend(faulty.into_iter().map(|(fault, run)| (fault.name, run, case)));
    }
    let results = execute(&jobs)?;
    if let Some(signal) = interruption() {
        return Ok(Exit::Signal(signal));
    }

    say!("{SIMULATED}");
    let unsound: Vec<_> = results
        .iter()
        .filter(|((fault, _), test)| fault.is_empty() && test.verdict != Verdict::Pass)
        .collect();
    for (_, test) in &unsound {
        say!("With no fault, {}", hil_tests::explain(test, Path::new("")));
    }
    let escaped = faults.iter().filter(|fault| !show(fault, &results)).count();
    let limits = hil_tests::limits()?;
    let has_fault =
        |id: &&str| !args.filter.is_empty() || faults.iter().any(|fault| fault.breaks == *id);
    let bare: Vec<_> =
        limits.requirements().iter().map(|r| r.id.as_str()).filter(|id| !has_fault(id)).collect();
    if !bare.is_empty() {
        say!("NO FAULT breaks {}.", bare.join(", "));
    }
    say!("\n{} of {} faults caught, {escaped} escaped.", faults.len() - escaped, faults.len());
    Ok(if escaped + bare.len() + unsound.len() == 0 { Exit::Passed } else { Exit::CardFailed })
}

fn execute(jobs: &[(&'static str, &Run, &Case)]) -> anyhow::Result<Results> {
    let (next, results) = (AtomicUsize::new(0), Mutex::new(Results::new()));
    let bar = ProgressBar::new(jobs.len() as u64);
    let work = || {
        while let Some((fault, run, case)) =
            jobs.get(next.fetch_add(1, Ordering::Relaxed)).filter(|_| interruption().is_none())
        {
            let claim = run
                .claim(&run.targets()[0], "faults", &|_| {})
                .map_err(|stop| anyhow!("{stop}"))?;
            let test = claim.rehearse(case);
            results
                .lock()
                .map_err(|_| anyhow!("a worker crashed"))?
                .insert((fault, test.name.clone()), test);
            bar.inc(1);
        }
        Ok(())
    };
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let outcome = crate::run::side_by_side((0..cores).map(|_| &work));
    bar.finish_and_clear();
    outcome.map(|()| results.into_inner().unwrap_or_default())
}

/// Prints the tests that catch a fault, and returns whether one of its own requirement's does.
fn show(fault: &Fault, results: &Results) -> bool {
    let tests = results.iter().filter(|((name, _), _)| *name == fault.name).map(|(_, test)| test);
    let catches = |test: &&TestRecord| {
        let Some(sound) = results.get(&("", test.name.clone())) else { return false };
        let found = |test: &TestRecord, name: &str| {
            let mut missed = test.measurements.iter().filter(|m| m.is_missed_advisory());
            missed.any(|m| {
                m.name == name && m.requirement == fault.breaks && m.verdict == Verdict::Fail
            })
        };
        sound.verdict == Verdict::Pass
            && if fault.advisory {
                test.measurements.iter().any(|m| found(test, &m.name) && !found(sound, &m.name))
            } else {
                test.verdict == Verdict::Fail
            }
    };
    let (own, others): (Vec<_>, Vec<_>) = tests
        .clone()
        .filter(catches)
        .partition(|test| test.requirements.iter().any(|id| id == fault.breaks));
    let names = |tests: &[&TestRecord]| {
        tests.iter().map(|test| test.name.as_str()).collect::<Vec<_>>().join(", ")
    };
    if own.is_empty() {
        say!("ESCAPED {} ({}{}): {}", fault.name, fault.breaks, advisory(fault), fault.description);
        for test in tests.filter(|test| test.verdict > Verdict::Pass) {
            say!("          {}", hil_tests::explain(test, Path::new("")));
        }
    } else {
        say!("caught  {} ({}{}) by {}", fault.name, fault.breaks, advisory(fault), names(&own));
    }
    if !others.is_empty() {
        say!("          it also fails {}", names(&others));
    }
    !own.is_empty()
}
