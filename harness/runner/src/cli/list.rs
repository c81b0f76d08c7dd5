//! `batt-hil list`.

use batt_bench::lab::Terminal;
use batt_core::Limit;

use super::args::ListArgs;
use super::exit::{Exit, NoMatch};
use super::say;
use crate::Suite;
use crate::run::{Case, Device, Target};

/// The cases that match any filter. One that matches nothing is refused even beside others that do,
/// because a mistyped filter would otherwise leave tests out of a green run.
pub fn select(suite: &Suite, device: &Device, filters: &[String]) -> Result<Vec<Case>, NoMatch> {
    let mut cases = device.cases();
    if let Some(unmatched) =
        filters.iter().find(|filter| !cases.iter().any(|case| case.name().contains(*filter)))
    {
        let has_it =
            |other: &&&Device| other.cases().iter().any(|case| case.name().contains(unmatched));
        let elsewhere = suite.devices.iter().find(has_it).map(|other| other.name());
        return Err(NoMatch(unmatched.clone(), elsewhere));
    }
    cases.retain(|case| {
        filters.is_empty() || filters.iter().any(|filter| case.name().contains(filter))
    });
    Ok(cases)
}

pub fn list(suite: &Suite, args: &ListArgs) -> anyhow::Result<Exit> {
    let mut options = args.rig.options();
    (options.equipment, options.attended) = (args.equipment.clone(), Terminal::is_attended());
    let device = args.device.add_to(suite, &mut options)?;
    let (targets, cases) = (Target::all(&options)?, select(suite, device, &args.filter)?);
    if args.limits {
        return limits(device, &cases);
    }
    let width = cases.iter().map(|case| case.name().len()).max().unwrap_or(0);
    for case in &cases {
        let skip = |target: &Target| {
            let place = target.serial().or(args.equipment.as_ref().map(|_| "the twin"))?;
            Some(format!("  (skipped on {place}: {})", target.cannot_run(case)?))
        };
        let skips: String = targets.iter().filter_map(skip).collect();
        say!("{:width$}  {}{skips}", case.name(), case.requirements().join(" "));
    }
    Ok(Exit::Passed)
}

fn limits(device: &Device, cases: &[Case]) -> anyhow::Result<Exit> {
    for requirement in device.limits()?.requirements() {
        if cases.iter().any(|case| case.requirements().contains(&requirement.id.as_str())) {
            say!("{}  {}", requirement.id, requirement.text);
            for (name, limit @ Limit { source, advisory, .. }) in &requirement.limits {
                say!("  {name}{}: {limit}. {source}.", if *advisory { " (advisory)" } else { "" });
            }
            for (name, figure) in &requirement.figures {
                say!("  {name} (figure): {figure}. {}.", figure.source);
            }
        }
    }
    Ok(Exit::Passed)
}
