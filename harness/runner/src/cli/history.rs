//! `batt-hil history`.

use std::fs::File;
use std::io::Write;

use batt_core::{InputError, Verdict};
use batt_oresat::card::History;

use super::args::HistoryArgs;
use super::exit::Exit;
use super::job::{each_card, plan};
use super::say;
use crate::Suite;

pub fn history(suite: &Suite, args: &HistoryArgs) -> anyhow::Result<Exit> {
    if let Some(path) = &args.dump {
        show(&match &args.rig.profile.profile {
            Some(name) => History::open_as(path, crate::run::named_profile(name)?)?,
            None => History::open(path)?,
        });
        return Ok(Exit::Passed);
    }
    let run = plan(suite, &args.rig.options().without_image())?;
    if let Some(unknown) =
        run.targets().iter().find_map(|target| target.lacks(crate::run::Need::History))
    {
        return Err(InputError::new("--rig", unknown).into());
    }
    match &args.save {
        Some(_) if run.targets().len() > 1 => {
            return Err(InputError::new("--save", "takes one card: pick it with --card").into());
        }
        Some(path) if path.exists() => {
            return Err(InputError::new(path.display(), "already exists").into());
        }
        _ => {}
    }
    each_card(
        &run,
        "batt-hil history",
        |claim| claim.read_history(),
        |card, page| {
            say!("History of {card}:");
            show(&page);
            if let Some(path) = &args.save {
                File::create_new(path)
                    .and_then(|mut file| file.write_all(page.bytes()))
                    .map_err(|error| InputError::new(path.display(), error))?;
            }
            Ok(Verdict::Pass)
        },
    )
}

fn show(page: &History) {
    crate::output::history_lines(page).iter().for_each(|line| say!("{line}"));
}
