//! What the commands that use a bench without testing it share.

use std::path::Path;

use anyhow::anyhow;
use batt_core::cancel::{catch_signals, interruption};
use batt_core::{Verdict, printable};
use batt_harness::internal::run::{Claim, Errand, Options, Run};
use batt_report::SIMULATED;

use crate::exit::Exit;
use crate::say;

/// A run that is never begun, and so writes no record.
pub fn plan(options: &Options) -> anyhow::Result<Run> {
    let run = Run::plan(
        options,
        options.device.unwrap_or(&hil_tests::ORESAT).limits()?,
        Path::new(""),
        "",
    )?;
    catch_signals()?;
    Ok(run)
}

/// Takes each card in turn for `errand`, and hands what it finds to `show`.
pub fn each_card<T>(
    run: &Run,
    purpose: &str,
    errand: impl Fn(&Claim<'_>) -> Errand<T>,
    show: impl Fn(&str, T) -> anyhow::Result<Verdict>,
) -> anyhow::Result<Exit> {
    let (mut verdicts, mut simulated) = (Vec::new(), false);
    for target in run.targets().iter().take_while(|_| interruption().is_none()) {
        let card = target.serial().unwrap_or("the twin");
        let waiting = |holder: &str| say!("Waiting for {card}, which is held by {holder}");
        let done = errand(&run.claim(target, purpose, &waiting).map_err(|stop| anyhow!("{stop}"))?);
        simulated |= done.simulated;
        done.notes.iter().for_each(|note| say!("{card}: note: {}.", printable(note)));
        verdicts.push(match done.outcome {
            Ok(found) => show(card, found)?,
            Err(stop) => {
                say!(
                    "{card}: {}: {}.",
                    stop.verdict().to_string().to_uppercase(),
                    printable(&stop.to_string())
                );
                stop.verdict()
            }
        });
    }
    if simulated {
        say!("{SIMULATED}");
    }
    Ok(Exit::of(verdicts))
}
