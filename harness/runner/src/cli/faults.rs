//! `batt-hil faults`: the catalogue, and the proof that the suite catches all of it.
//!
//! A kit of a lab's equipment runs only some tests. It must catch each fault that those same tests catch
//! on the fixture.

mod trials;

use std::collections::BTreeMap;
use std::path::Path;

use batt_bench::twin::Kit;
use batt_core::cancel::{catch_signals, interruption};
use batt_core::record::TestRecord;
use batt_core::{InputError, Verdict};
use batt_report::SIMULATED;
use batt_twin::Fault;

use super::args::FaultsArgs;
use super::exit::Exit;
use super::say;
use crate::Suite;
use crate::run::{Case, Device, faults_of};
use trials::{Results, Trials};

pub fn faults(suite: &Suite, args: &FaultsArgs) -> anyhow::Result<Exit> {
    let matches = |fault: &Fault, filter: &String| {
        fault.name.contains(&filter.to_lowercase()) || fault.breaks.contains(&filter.to_uppercase())
    };
    let named = args.device.as_deref().map(|name| suite.choose(Some(name), None)).transpose()?;
    let kit = args.equipment.as_deref().map(Kit::named).transpose();
    let kit = kit.map_err(|cause| InputError::new("--equipment", cause))?.flatten();
    let mut devices = named.map_or(suite.devices.to_vec(), |device| vec![device]);
    // Where there is no card, planning refuses a kit that is only for the card.
    if kit.is_some_and(|kit| !kit.suits_any_device()) && devices.iter().any(|one| one.is_card()) {
        devices.retain(|device| device.is_card());
    }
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
        return prove_all(args, kit, &catalogue);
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

fn prove_all(
    args: &FaultsArgs,
    kit: Option<Kit>,
    catalogue: &[(&'static Device, Vec<Fault>)],
) -> anyhow::Result<Exit> {
    catch_signals()?;
    say!("{SIMULATED}");
    let (mut all, mut escaped, mut sound, mut apart) = (0, 0, true, Vec::new());
    for &(device, ref faults) in catalogue {
        let (seed, all_tests) = (args.seed, args.all_tests);
        let trials =
            Trials { device, seed, kit, all_tests, one_is_enough: kit.is_some() && !all_tests };
        let cases = trials.cases()?;
        let results = trials.run(&cases, faults, args.filter.is_empty())?;
        let (under, beyond) = match kit {
            Some(_) => under_these_tests(trials, &cases, faults, &results)?,
            None => (faults.clone(), Vec::new()),
        };
        if let Some(signal) = interruption() {
            return Ok(Exit::Signal(signal));
        }
        for test in results.sound().filter(|test| test.verdict != Verdict::Pass) {
            say!("With no fault, {}", crate::output::explain(test, Path::new("")));
            sound = false;
        }
        all += under.len();
        escaped += under.iter().filter(|fault| !show(fault, &results, trials, &cases)).count();
        apart.extend(beyond);
        if args.filter.is_empty() && kit.is_none() {
            sound &= every_requirement_has_a_fault(device, faults, &results)?;
        }
    }
    show_apart(&apart);
    say!("\n{} of {all} faults caught, {escaped} escaped.", all - escaped);
    Ok(if escaped == 0 && sound { Exit::Passed } else { Exit::CardFailed })
}

/// The faults that a kit's tests must catch, and those that need other tests. Only the faults that the
/// kit missed are tried on the fixture.
fn under_these_tests(
    on_kit: Trials,
    cases: &[Case],
    faults: &[Fault],
    results: &Results,
) -> anyhow::Result<(Vec<Fault>, Vec<Fault>)> {
    let missed: Vec<_> = faults.iter().filter(|fault| !results.is_caught(fault)).copied().collect();
    let fixture = Trials { kit: None, all_tests: false, one_is_enough: true, ..on_kit };
    let on_fixture = fixture.run(cases, &missed, false)?;
    Ok(faults.iter().partition(|fault| results.is_caught(fault) || on_fixture.is_caught(fault)))
}

/// An advisory that a sound device already misses has its finding without a fault.
fn every_requirement_has_a_fault(
    device: &Device,
    faults: &[Fault],
    results: &Results,
) -> anyhow::Result<bool> {
    let (limits, mut all_have) = (device.limits()?, true);
    for requirement in limits.requirements() {
        let mut measured = results.sound().flat_map(|test| &test.measurements);
        let found = limits.is_all_advisory(&requirement.id)
            && measured.any(|m| m.requirement == requirement.id && m.is_missed_advisory());
        if !found && faults.iter().all(|fault| fault.breaks != requirement.id) {
            say!("NO FAULT breaks {}.", requirement.id);
            all_have = false;
        }
    }
    Ok(all_have)
}

/// Prints the tests that catch a fault, and returns whether one of its own requirement's does.
fn show(fault: &Fault, results: &Results, trials: Trials, cases: &[Case]) -> bool {
    let (mut own, others) = results.catchers(fault);
    if trials.one_is_enough {
        // Any after the first ran only because they had begun already.
        own.sort_by_key(|test| cases.iter().position(|case| case.name() == test.name));
        own.truncate(1);
    }
    let names = |tests: &[&TestRecord]| {
        tests.iter().map(|test| test.name.as_str()).collect::<Vec<_>>().join(", ")
    };
    if own.is_empty() {
        say!("ESCAPED {} ({}{}): {}", fault.name, fault.breaks, advisory(fault), fault.description);
        for test in results.with(fault).filter(|test| test.verdict != Verdict::Pass) {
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

/// Names the faults that need other tests, by requirement.
fn show_apart(faults: &[Fault]) {
    if faults.is_empty() {
        return;
    }
    say!("\nFaults that need tests which this equipment cannot run: {}", faults.len());
    let mut names = BTreeMap::<_, Vec<_>>::new();
    faults.iter().for_each(|fault| names.entry(fault.breaks).or_default().push(fault.name));
    for (requirement, names) in names {
        say!("  {requirement:6}  {}", names.join(", "));
    }
}
