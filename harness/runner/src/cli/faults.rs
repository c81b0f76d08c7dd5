//! `batt-hil faults`: the catalogue, and the proof that the suite catches all of it.
//!
//! A test catches a fault only if it passes on the sound twin and fails on the faulty one. For a
//! fault that breaks an advisory, it takes a finding that the sound twin does not have.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use anyhow::anyhow;
use batt_core::cancel::{catch_signals, interruption};
use batt_core::record::TestRecord;
use batt_core::{InputError, Verdict};
use batt_report::SIMULATED;
use batt_twin::Fault;
use indicatif::ProgressBar;

use super::args::FaultsArgs;
use super::exit::Exit;
use super::say;
use crate::Suite;
use crate::run::{Case, Device, Options, Run, faults_of};

/// By the fault's name, which is empty for the sound twin, and the test's.
type Results = BTreeMap<(&'static str, String), TestRecord>;

pub fn faults(suite: &Suite, args: &FaultsArgs) -> anyhow::Result<Exit> {
    let matches = |fault: &Fault, filter: &String| {
        fault.name.contains(&filter.to_lowercase()) || fault.breaks.contains(&filter.to_uppercase())
    };
    let named = args.device.as_deref().map(|name| suite.choose(Some(name), None)).transpose()?;
    let devices = named.map_or(suite.devices.to_vec(), |device| vec![device]);
    let mut catalogue: Vec<_> =
        devices.into_iter().map(|device| (device, faults_of(device))).collect();
    let is_used = |filter: &&String| {
        catalogue.iter().flat_map(|(_, faults)| faults).any(|f| matches(f, filter))
    };
    if let Some(filter) = args.filter.iter().find(|filter| !is_used(filter)) {
        return Err(
            InputError::new(filter, "matches no fault; `batt-hil faults` lists them").into()
        );
    }
    for (_, faults) in &mut catalogue {
        faults.retain(|fault| {
            args.filter.is_empty() || args.filter.iter().any(|f| matches(fault, f))
        });
    }
    if args.run {
        return prove_all(args, &catalogue);
    }
    let width = catalogue
        .iter()
        .flat_map(|(_, faults)| faults)
        .map(|fault| fault.name.len())
        .max()
        .unwrap_or(0);
    for (device, faults) in &catalogue {
        for fault @ Fault { name, breaks, description, .. } in faults {
            let place = if fault.in_firmware { "firmware" } else { "hardware" };
            let advisory = if fault.advisory { " (advisory)" } else { "" };
            say!(
                "{name:width$}  {:7}  {place}  {breaks:6}  {description}{advisory}",
                device.name()
            );
        }
    }
    Ok(Exit::Passed)
}

fn advisory(fault: &Fault) -> &'static str {
    if fault.advisory { ", advisory" } else { "" }
}

fn plan(args: &FaultsArgs, device: &'static Device, fault: Option<&Fault>) -> anyhow::Result<Run> {
    let mut options = Options::default();
    (options.device, options.seed) = (Some(device), args.seed);
    options.faults = fault.iter().map(|fault| fault.name.to_owned()).collect();
    // Only the soak's own faults are worth a day of orbits.
    let soaks = device.is_card() && fault.is_none_or(|fault| fault.breaks == "REC-6");
    options.soak_days = soaks.then_some(1);
    Ok(Run::plan(&options, device.limits()?, Path::new(""), "")?)
}

fn prove_all(
    args: &FaultsArgs,
    catalogue: &[(&'static Device, Vec<Fault>)],
) -> anyhow::Result<Exit> {
    catch_signals()?;
    say!("{SIMULATED}");
    let (mut all, mut escaped, mut sound) = (0, 0, true);
    for (device, faults) in catalogue {
        let results = try_faults(args, device, faults)?;
        if let Some(signal) = interruption() {
            return Ok(Exit::Signal(signal));
        }
        for (_, test) in results
            .iter()
            .filter(|((fault, _), test)| fault.is_empty() && test.verdict != Verdict::Pass)
        {
            say!("With no fault, {}", crate::output::explain(test, Path::new("")));
            sound = false;
        }
        all += faults.len();
        escaped += faults.iter().filter(|fault| !show(fault, &results)).count();
        let limits = device.limits()?;
        // An advisory that a sound device already misses has its finding without a fault.
        for requirement in limits.requirements().iter().filter(|_| args.filter.is_empty()) {
            let mut measured = results
                .iter()
                .filter(|((fault, _), _)| fault.is_empty())
                .flat_map(|(_, test)| &test.measurements);
            let found = limits.is_all_advisory(&requirement.id)
                && measured.any(|m| m.requirement == requirement.id && m.is_missed_advisory());
            if !found && faults.iter().all(|fault| fault.breaks != requirement.id) {
                say!("NO FAULT breaks {}.", requirement.id);
                sound = false;
            }
        }
    }
    say!("\n{} of {all} faults caught, {escaped} escaped.", all - escaped);
    Ok(if escaped == 0 && sound { Exit::Passed } else { Exit::CardFailed })
}

fn try_faults(
    args: &FaultsArgs,
    device: &'static Device,
    faults: &[Fault],
) -> anyhow::Result<Results> {
    let (cases, sound) = (device.cases(), plan(args, device, None)?);
    let runs = faults
        .iter()
        .map(|fault| plan(args, device, Some(fault)))
        .collect::<Result<Vec<_>, _>>()?;
    let mut jobs: Vec<(&'static str, &Run, &Case)> = Vec::new();
    // The longest tests are last in the suite, and should start first.
    for case in cases.iter().rev() {
        let applies = |(fault, run): &(&Fault, &Run)| {
            (args.all_tests || case.requirements().contains(&fault.breaks))
                && run.targets()[0].cannot_run(case).is_none()
        };
        let faulty: Vec<_> = faults.iter().zip(&runs).filter(applies).collect();
        jobs.extend((args.filter.is_empty() || !faulty.is_empty()).then_some(("", &sound, case)));
        jobs.extend(faulty.into_iter().map(|(fault, run)| (fault.name, run, case)));
    }
    execute(&jobs)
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
            let test = claim.run_unrecorded(case);
            results
                .lock()
                .map_err(|_| anyhow!("a worker crashed"))?
                .insert((fault, test.name.clone()), test);
            bar.inc(1);
        }
        Ok(())
    };
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let outcome = crate::cli::run::side_by_side((0..cores).map(|_| &work));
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
            say!("          {}", crate::output::explain(test, Path::new("")));
        }
    } else {
        say!("caught  {} ({}{}) by {}", fault.name, fault.breaks, advisory(fault), names(&own));
    }
    if !others.is_empty() {
        say!("          it also fails {}", names(&others));
    }
    !own.is_empty()
}
