//! `batt-hil correlate`.

use std::cell::Cell;
use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

use batt_core::{InputError, Verdict, printable};
use batt_oresat::correlate::{Correlation, Standing};
use batt_report::SIMULATED;
use jiff::Timestamp;

use super::args::CorrelateArgs;
use super::exit::Exit;
use super::job::{each_card, plan};
use super::say;
use crate::Suite;

pub fn correlate(suite: &Suite, args: CorrelateArgs) -> anyhow::Result<Exit> {
    let mut options = args.rig.options();
    args.twin.add_to(&mut options);
    // A card keeps its own firmware. The twin has none, so it gets the reference.
    let run = plan(suite, &if options.rig.is_some() { options.without_image() } else { options })?;
    if let Some(path) = &args.out {
        if run.targets().len() > 1 {
            return Err(InputError::new("--out", "takes one card: pick it with --card").into());
        }
        check_new(path)?;
    }
    let simulated = Cell::new(false);
    each_card(
        &run,
        "batt-hil correlate",
        |claim| {
            let done = claim.correlate(&|step| _ = writeln!(std::io::stderr(), "Reading {step}"));
            simulated.set(done.simulated);
            done
        },
        |card, found| {
            say!("What {card} does, beside what the twin assumes:\n");
            found.lines().iter().for_each(|line| say!("{}", printable(line)));
            if found.count(Standing::NotRead) == found.findings.len() {
                return Ok(Verdict::Skipped);
            }
            let path = save(&found, card, simulated.get(), args.out.clone())?;
            let path = printable(&path.display().to_string());
            say!("To give the twin these values: batt-hil run --set @{path}");
            Ok(if found.count(Standing::Outside) == 0 { Verdict::Pass } else { Verdict::Fail })
        },
    )
}

/// Finds out now, and not after minutes on the bench, that the file cannot be made.
fn check_new(path: &Path) -> Result<(), InputError> {
    if path.symlink_metadata().is_ok() {
        return Err(InputError::new(path.display(), "already exists: choose another name"));
    }
    File::create_new(path)
        .and_then(|_| std::fs::remove_file(path))
        .map_err(|error| InputError::new(path.display(), format!("cannot be written: {error}")))
}

fn save(
    found: &Correlation,
    card: &str,
    simulated: bool,
    path: Option<PathBuf>,
) -> Result<PathBuf, InputError> {
    let now = Timestamp::now();
    let path = path.unwrap_or_else(|| {
        let name = card.trim_start_matches("the ");
        format!("correlation-{name}-{}.txt", now.strftime("%Y%m%dT%H%M%SZ")).into()
    });
    let date = now.strftime("%Y-%m-%d %H:%M UTC");
    let mut heading = vec![format!("Read from {card} by batt-hil correlate, {date}.")];
    heading.extend(simulated.then(|| SIMULATED.to_owned()));
    heading.push("To give the twin these values: batt-hil run --set @FILE".into());
    File::create_new(&path)
        .and_then(|mut file| file.write_all(found.settings(&heading).as_bytes()))
        .map_err(|error| InputError::new(path.display(), format!("cannot be written: {error}")))?;
    Ok(path)
}
