//! `batt-hil list`.

use batt_harness::Limit;
use batt_harness::run::{Case, Target};

use crate::args::ListArgs;
use crate::exit::{Exit, NoMatch};
use crate::say;

/// The cases that match any filter. One that matches nothing is refused even beside others that do,
/// because a mistyped filter would otherwise leave tests out of a green run.
pub fn select(filters: &[String]) -> Result<Vec<Case>, NoMatch> {
    let mut cases = hil_tests::cases();
    if let Some(unmatched) =
        filters.iter().find(|filter| !cases.iter().any(|case| case.name().contains(*filter)))
    {
        return Err(NoMatch(unmatched.clone()));
    }
    cases.retain(|case| {
        filters.is_empty() || filters.iter().any(|filter| case.name().contains(filter))
    });
    Ok(cases)
}

pub fn list(args: &ListArgs) -> anyhow::Result<Exit> {
    let (targets, cases) = (Target::all(&args.rig.options())?, select(&args.filter)?);
    if args.limits {
        return limits(&cases);
    }
    let width = cases.iter().map(|case| case.name().len()).max().unwrap_or(0);
    for case in &cases {
        let skip = |target: &Target| {
            Some(format!("  (skipped on {}: {})", target.serial()?, target.cannot_run(case)?))
        };
        let skips: String = targets.iter().filter_map(skip).collect();
        say!("{:width$}  {}{skips}", case.name(), case.requirements().join(" "));
    }
    Ok(Exit::Passed)
}

fn limits(cases: &[Case]) -> anyhow::Result<Exit> {
    for requirement in hil_tests::limits()?.requirements() {
        if cases.iter().any(|case| case.requirements().contains(&requirement.id.as_str())) {
            say!("{}  {}", requirement.id, requirement.text);
            for (name, limit @ Limit { source, advisory, .. }) in &requirement.limits {
                say!("  {name}{}: {limit}. {source}.", if *advisory { " (advisory)" } else { "" });
            }
        }
    }
    Ok(Exit::Passed)
}
