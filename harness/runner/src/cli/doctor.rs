//! `batt-hil doctor`.

use std::fs::File;
use std::io::Write;

use batt_bench::twin::Kit;
use batt_core::InputError;
use batt_core::cancel::interruption;
use batt_oresat::doctor::{Finding, Health, Survey};
use batt_report::SIMULATED;

use super::args::DoctorArgs;
use super::exit::Exit;
use super::job::plan;
use super::say;
use crate::Suite;

fn line(finding: &Finding) -> String {
    let health = match finding.health {
        Health::Sound if !finding.is_checked => "unknown",
        Health::Sound => "ok",
        Health::Warning => "WARNING",
        Health::Problem => "PROBLEM",
    };
    format!("{health:<7}  {:<24}  {}", finding.subject, finding.detail)
}

pub fn doctor(suite: &Suite, args: &DoctorArgs) -> anyhow::Result<Exit> {
    if args.rig.rig.is_none() {
        return survey(args);
    }
    let run = plan(suite, &args.rig.options().without_image())?;
    let mut healths = Vec::new();
    for target in run.targets().iter().take_while(|_| interruption().is_none()) {
        say!("Card {}", target.serial().unwrap_or_default());
        run.examine(target, &mut |finding| {
            say!("  {}", line(&finding));
            healths.extend(finding.is_checked.then_some(finding.health));
        });
    }
    let [problems, warnings] = [Health::Problem, Health::Warning]
        .map(|kind| healths.iter().filter(|&&health| health == kind).count());
    say!("Checks: {}. Problems: {problems}. Warnings: {warnings}.", healths.len());
    if run.targets().iter().any(|target| target.is_simulated()) {
        say!("{SIMULATED}");
    }
    Ok(interruption()
        .map_or(if problems == 0 { Exit::Passed } else { Exit::BenchError }, Exit::Signal))
}

/// What was found is printed as comments, so that all of the output is a rig file.
fn survey(args: &DoctorArgs) -> anyhow::Result<Exit> {
    let named = args.equipment.as_deref().map(Kit::named).transpose();
    let (named, survey) =
        (named.map_err(|cause| InputError::new("--equipment", cause))?, Survey::take());
    say!("# Attached to this machine:");
    survey.findings().iter().for_each(|finding| say!("#   {}", line(finding)));
    let draft = survey.draft(named.unwrap_or_else(|| survey.likely_kit()));
    match &args.write_rig {
        None => say!("\n{}", draft.trim_end()),
        Some(path) => {
            File::create_new(path)
                .and_then(|mut file| file.write_all(draft.as_bytes()))
                .map_err(|error| InputError::new(path.display(), error))?;
            say!(
                "Fill in {0}, then run `batt-hil doctor --rig {0}`.",
                batt_core::printable(&path.display().to_string())
            );
        }
    }
    Ok(Exit::Passed)
}
