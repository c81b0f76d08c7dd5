//! What the commands that use a bench without testing it share.

use std::path::Path;

use anyhow::anyhow;
use batt_core::cancel::{catch_signals, interruption};
use batt_core::{Verdict, printable};
use batt_report::SIMULATED;

use super::exit::Exit;
use super::say;
use crate::Suite;
use crate::run::{Claim, JobResult, Options, Run};

/// A run that is never begun, and so writes no record.
pub fn plan(suite: &Suite, options: &Options) -> anyhow::Result<Run> {
    let run = Run::plan(
        options,
        options.device.map_or_else(|| suite.card(), Ok)?.limits()?,
        Path::new(""),
        "",
    )?;
    catch_signals()?;
    Ok(run)
}

/// Takes each card in turn for `job`, and hands what it finds to `show`.
pub fn each_card<T>(
    run: &Run,
    purpose: &str,
    job: impl Fn(&Claim<'_>) -> JobResult<T>,
    show: impl Fn(&str, T) -> anyhow::Result<Verdict>,
) -> anyhow::Result<Exit> {
    let (mut verdicts, mut simulated) = (Vec::new(), false);
    for target in run.targets().iter().take_while(|_| interruption().is_none()) {
        let card = target.serial().unwrap_or("the twin");
        let waiting = |holder: &str| say!("Waiting for {card}, which is held by {holder}");
        let done = job(&run.claim(target, purpose, &waiting).map_err(|stop| anyhow!("{stop}"))?);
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
