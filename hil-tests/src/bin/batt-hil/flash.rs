//! `batt-hil flash`.

use std::path::Path;

use anyhow::anyhow;
use batt_harness::printable;
use batt_harness::record::Verdict;
use batt_harness::run::{Run, catch_signals};

use crate::args::FlashArgs;
use crate::exit::Exit;
use crate::run::banner;
use crate::say;

pub fn flash(args: FlashArgs) -> anyhow::Result<Exit> {
    let mut options = args.rig.options();
    args.images.add_to(&mut options);
    options.firmware = args.image.or(options.firmware);
    let run = Run::plan(&options, hil_tests::limits()?, Path::new(""), "")?;
    catch_signals()?;
    banner(&run);
    let mut verdicts = Vec::new();
    for target in run.targets() {
        let card = target.serial().unwrap_or("the twin");
        let waiting = |holder: &str| say!("Waiting for {card}, which is held by {holder}");
        let result = run
            .claim(target, "batt-hil flash", &waiting)
            .map_err(|stop| anyhow!("{stop}"))?
            .flash();
        let notes = printable(&result.notes.join("; "));
        match &result.reason {
            None => say!("{card}: {notes}; it boots and sends heartbeats."),
            Some(reason) => {
                say!("{card}: {}: {reason}. {notes}", result.verdict.to_string().to_uppercase())
            }
        }
        verdicts.push(result.verdict);
        if result.verdict == Verdict::Aborted {
            break;
        }
    }
    Ok(Exit::of(verdicts))
}
