//! `batt-hil learn`.

use batt_core::units::{Amps, amps};
use batt_oresat::learn::Learning;

use super::args::LearnArgs;
use super::cycling::{attend, one_card};
use super::exit::Exit;
use crate::Suite;
use crate::run::{Run, Target};

/// The charge current, unless one is given.
const FROM_A_FIXTURE: Amps = amps(batt_protocol::board::MOST_BUS_AMPS);
const FROM_INSTRUMENTS: Amps = amps(2.0);
const NOT_KEPT: &str =
    "Without --write-nv, what the gauges learn lasts only until the card next boots.";

pub fn learn(suite: &Suite, args: LearnArgs) -> anyhow::Result<Exit> {
    let mut options = args.rig.options();
    args.images.add_to(&mut options);
    args.twin.add_to(&mut options);
    options.limits_file = args.limits.limits_file;
    // The twin's fixture plays any instruments, and so must then reach further than our board does.
    let is_large =
        args.charge.into_iter().chain([args.discharge]).any(|asked| asked > FROM_A_FIXTURE);
    if options.rig.is_none()
        && options.fixture_firmware.is_none()
        && options.equipment.is_none()
        && (is_large || args.supply.is_some())
    {
        options.settings.insert(0, "fixture.generic=1".into());
    }
    let (id, out) = crate::cli::run::new_folder(args.out);
    let run = Run::plan(&options.for_learning(), suite.learn_limits()?, &out, &id)?.of_learning();
    let on_a_fixture = args.supply.is_none() && run.targets().iter().any(Target::has_fixture);
    let learning = Learning {
        charge: args.charge.unwrap_or(if on_a_fixture { FROM_A_FIXTURE } else { FROM_INSTRUMENTS }),
        discharge: args.discharge,
        instruments: args.supply.zip(args.load),
        write_nv: args.write_nv,
    };
    one_card(&run, &learning, "learning")?;
    let notices = Vec::from_iter((!args.write_nv).then(|| NOT_KEPT.to_owned()));
    attend(suite, &run, "batt-hil learn", &notices, |claim, tell| claim.learn(&learning, tell))
}
