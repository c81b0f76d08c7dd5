//! `batt-hil flash`.

use batt_core::Verdict;

use super::args::FlashArgs;
use super::exit::Exit;
use super::job::{each_card, plan};
use super::run::banner;
use super::say;
use crate::Suite;

pub fn flash(suite: &Suite, args: FlashArgs) -> anyhow::Result<Exit> {
    let mut options = args.rig.options();
    args.images.add_to(&mut options);
    options.firmware = args.image.or(options.firmware);
    let run = plan(suite, &options)?;
    banner(&run);
    each_card(
        &run,
        "batt-hil flash",
        |claim| claim.flash(),
        |card, written| {
            let what =
                if written { "written and verified" } else { "already there, so not written" };
            say!("{card}: {what}; it boots and sends heartbeats.");
            Ok(Verdict::Pass)
        },
    )
}
