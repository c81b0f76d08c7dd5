//! `batt-hil flash`.

use batt_core::Verdict;

use crate::args::FlashArgs;
use crate::errand::{each_card, plan};
use crate::exit::Exit;
use crate::run::banner;
use crate::say;

pub fn flash(args: FlashArgs) -> anyhow::Result<Exit> {
    let mut options = args.rig.options();
    args.images.add_to(&mut options);
    options.firmware = args.image.or(options.firmware);
    let run = plan(&options)?;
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
