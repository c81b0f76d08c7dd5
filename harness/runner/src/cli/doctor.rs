//! `batt-hil doctor`.

use std::fs::File;
use std::io::Write;
use std::path::Path;

use batt_bench::event_loop::runtime;
use batt_bench::plug::Plug;
use batt_bench::rig::FixtureEntry;
use batt_bench::twin::Kit;
use batt_core::InputError;
use batt_core::cancel::{catch_signals, interruption};
use batt_oresat::card::profiles;
use batt_oresat::doctor::{Finding, Findings, Health, Survey, self_test};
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
    match &args.rig.rig {
        None => return survey(args),
        Some(rig) if args.loopback => return on_plug(rig, &args.rig.card),
        Some(_) => {}
    }
    let run = plan(suite, &args.rig.options().without_image())?;
    let mut healths = Vec::new();
    for target in run.targets().iter().take_while(|_| interruption().is_none()) {
        say!("Card {}", target.serial().unwrap_or_default());
        run.examine(target, &mut |finding| show(&finding, &mut healths));
    }
    let is_simulated = run.targets().iter().any(|target| target.is_simulated());
    Ok(conclude(&healths, is_simulated.then_some(SIMULATED)))
}

/// The fixture's self-test.
fn on_plug(rig: &Path, cards: &[String]) -> anyhow::Result<Exit> {
    if cards.len() > 1 {
        return Err(
            InputError::new("--card", "must name the one fixture that is on the plug").into()
        );
    }
    let fixture = FixtureEntry::open(rig, profiles(), cards.first().map(String::as_str))?;
    catch_signals()?;
    say!("Fixture {}", batt_core::printable(&fixture.serial));
    let mut healths = Vec::new();
    let mut findings = Findings { report: &mut |finding| show(&finding, &mut healths) };
    let is_simulated = runtime()?.block_on(async {
        let (_lock, cables) = fixture.connect("batt-hil doctor")?;
        let mut plug = Plug::new(cables);
        self_test(&mut plug, &fixture.serial, &fixture.without, &mut findings).await;
        anyhow::Ok(plug.simulated)
    })?;
    Ok(conclude(&healths, is_simulated.then_some(super::plug::SIMULATED)))
}

/// Prints a finding, and counts it if it was checked.
fn show(finding: &Finding, healths: &mut Vec<Health>) {
    say!("  {}", line(finding));
    healths.extend(finding.is_checked.then_some(finding.health));
}

fn conclude(healths: &[Health], simulated: Option<&str>) -> Exit {
    let [problems, warnings] = [Health::Problem, Health::Warning]
        .map(|kind| healths.iter().filter(|&&health| health == kind).count());
    say!("Checks: {}. Problems: {problems}. Warnings: {warnings}.", healths.len());
    simulated.iter().for_each(|label| say!("{label}"));
    interruption().map_or(if problems == 0 { Exit::Passed } else { Exit::BenchError }, Exit::Signal)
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
