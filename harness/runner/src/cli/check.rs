//! `batt-hil check`.

use std::path::Path;

use batt_core::record::{RunRecord, Waiver};
use batt_core::{InputError, Verdict, printable};
use batt_report::{Report, SIMULATED};

use super::args::{CheckArgs, LogArgs};
use super::exit::Exit;
use super::say;
use crate::Suite;
use crate::run::limits_in_use;

pub fn judge(
    suite: &Suite,
    limits_file: Option<&Path>,
    source: &LogArgs,
) -> Result<RunRecord, InputError> {
    batt_oresat::check::check_log(
        &source.log,
        source.decoder()?,
        limits_in_use(suite.log_limits()?, limits_file)?,
        &crate::start::new_run_id(),
    )
}

/// A line for each reason that a rule was skipped, with the rules.
fn say_skipped(record: &RunRecord) {
    let mut reasons = Vec::<(&str, Vec<&str>)>::new();
    for test in record.tests.iter().filter(|test| test.verdict == Verdict::Skipped) {
        let (reason, ids) = (test.reason.as_deref().unwrap_or_default(), &test.requirements);
        match reasons.iter_mut().find(|(known, _)| *known == reason) {
            Some((_, all)) => all.extend(ids.iter().map(String::as_str)),
            None => reasons.push((reason, ids.iter().map(String::as_str).collect())),
        }
    }
    for (reason, mut ids) in reasons {
        ids.dedup();
        say!("Skipped {}: {}.", ids.join(", "), printable(reason));
    }
}

pub fn check(suite: &Suite, args: &CheckArgs) -> anyhow::Result<Exit> {
    let mut record = judge(suite, args.limits.limits_file.as_deref(), &args.source)?;
    let waivers = args.waivers.as_deref().map(|path| Waiver::read(path, &record.requirements));
    record.waivers = waivers.transpose()?.unwrap_or_default();
    if let Some(folder) = &args.out {
        record.save(folder).map_err(|error| InputError::new("--out", error))?;
    }

    record.log.iter().flat_map(|log| &log.remarks).for_each(|remark| say!("{}", printable(remark)));
    if !record.tests.is_empty() {
        say!("\n{}", crate::output::table(&record.tests));
    }
    for test in record.tests.iter().filter(|test| test.verdict > Verdict::Pass) {
        say!("{}", crate::output::explain(test, "".as_ref()));
        test.notes.iter().for_each(|note| say!("  {}", printable(note)));
    }
    say_skipped(&record);
    let [passed, failed, inconclusive, skipped] =
        [Verdict::Pass, Verdict::Fail, Verdict::Inconclusive, Verdict::Skipped]
            .map(|verdict| record.tests.iter().filter(|test| test.verdict == verdict).count());
    let report = Report::from(record);
    report.waiver_lines().iter().for_each(|line| say!("{line}"));
    let doubt =
        if inconclusive > 0 { format!("{inconclusive} inconclusive, ") } else { String::new() };
    say!("\n{passed} passed, {failed} failed, {doubt}{skipped} skipped for want of data.");
    args.out.iter().for_each(|folder| {
        say!("Record: {}", printable(&folder.join("run.json").display().to_string()))
    });
    if report.is_simulated() {
        say!("{SIMULATED}");
    }
    Ok(match passed + failed + inconclusive {
        0 => Exit::NoTestRan,
        _ if report.has_failure() || inconclusive > 0 => Exit::CardFailed,
        _ => Exit::Passed,
    })
}
