//! `batt-hil history`.

use std::fs::File;
use std::io::Write;

use batt_harness::record::Verdict;
use batt_harness::units::{MilliampHours, Quantity};
use batt_harness::{History, InputError, Pack, Slot};

use crate::args::HistoryArgs;
use crate::errand::{each_card, plan};
use crate::exit::Exit;
use crate::say;

pub fn history(args: &HistoryArgs) -> anyhow::Result<Exit> {
    if let Some(path) = &args.dump {
        show(&History::open(path)?);
        return Ok(Exit::Passed);
    }
    let run = plan(&args.rig.options().without_image())?;
    if let Some(unknown) =
        run.targets().iter().find_map(|target| target.lacks(batt_harness::run::Need::History))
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
    let newest = page.newest().map(|(slot, _)| slot);
    let slots = &page.slots()[..page.used()];
    if !slots.is_empty() {
        say!("SLOT  RESETS  MINUTE  PACK 1 MIX  PACK 1 REP  PACK 2 MIX  PACK 2 REP  CRC");
    }
    for (index, slot) in slots.iter().enumerate() {
        let (entry, status) = match slot {
            Slot::Blank => {
                say!("{:>4}  blank", index + 1);
                continue;
            }
            Slot::Valid(entry) if newest == Some(index) => (entry, "ok, newest"),
            Slot::Valid(entry) => (entry, "ok"),
            Slot::Damaged(entry) => (entry, "BAD"),
        };
        let column = |capacity: MilliampHours| format!("{:>8.1} mAh", capacity.value());
        let capacities: String = Pack::ALL
            .iter()
            .flat_map(|&pack| [entry.mixed_capacity(pack), entry.capacity(pack)])
            .map(column)
            .collect();
        let estimated = if entry.is_estimated() && status != "BAD" { ", estimated" } else { "" };
        say!(
            "{:>4}  {:>6}  {:>6}{capacities}  {status}{estimated}",
            index + 1,
            entry.resets(),
            entry.minute()
        );
    }
    let damaged = slots.iter().filter(|slot| matches!(slot, Slot::Damaged(_))).count();
    say!("{} of {} slots used, {damaged} with a bad CRC.", slots.len(), History::SLOTS);
}
