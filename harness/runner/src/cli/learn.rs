//! `batt-hil learn`.

use batt_oresat::learn::Learning;

use super::args::LearnArgs;
use super::cycling::{attend, one_card};
use super::exit::Exit;
use crate::Suite;
use crate::run::Run;

const NOT_KEPT: &str =
    "Without --write-nv, what the gauges learn lasts only until the card next boots.";

pub fn learn(suite: &Suite, args: LearnArgs) -> anyhow::Result<Exit> {
    let mut options = args.rig.options();
    args.images.add_to(&mut options);
    args.twin.add_to(&mut options);
    options.limits_file = args.limits.limits_file;
    let (id, out) = crate::cli::run::new_folder(args.out);
    let run = Run::plan(&options.for_learning(), suite.learn_limits()?, &out, &id)?.of_learning();
    let learning = Learning {
        charge: args.charge,
        discharge: args.discharge,
        instruments: args.supply.zip(args.load),
        write_nv: args.write_nv,
    };
    one_card(&run, &learning, "learning")?;
    let notices = Vec::from_iter((!args.write_nv).then(|| NOT_KEPT.to_owned()));
    attend(suite, &run, "batt-hil learn", &notices, |claim, tell| claim.learn(&learning, tell))
}
