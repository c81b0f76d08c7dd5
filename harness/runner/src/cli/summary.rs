//! What `batt-hil run` prints at its end.

use batt_core::record::{BenchKind, TestRecord};
use batt_core::{Verdict, printable};
use batt_report::{Report, alike, simulated_label};

use super::say;
use crate::run::Run;

pub fn summarise(run: &Run, tests: &[TestRecord], planned: usize) {
    say!("\n{}", crate::output::table(tests));
    for group in alike(tests.iter().filter(|test| test.verdict != Verdict::Pass)) {
        say!("{}", crate::output::explain(group.first, run.folder()));
        group.others().iter().for_each(|others| say!("  {}", printable(others)));
    }
    if planned > tests.len() && tests.iter().any(|test| test.did_not_boot) {
        say!("The image never started, so the other tests were not run.");
    }
    let mut notes = Vec::<(&String, Vec<String>)>::new();
    for test in tests {
        for m in test.measurements.iter().filter(|m| m.is_missed_advisory()) {
            let (limits, value) = (m.describe_limits(), m.describe_value());
            say!(
                "ADVISORY {}: {} should be {limits} ({}), and is {value}.",
                test.title(),
                m.name,
                m.requirement
            );
        }
        for note in &test.notes {
            match notes.iter_mut().find(|(known, _)| *known == note) {
                Some((_, titles)) => titles.push(test.title()),
                None => notes.push((note, vec![test.title()])),
            }
        }
    }
    for (note, mut titles) in notes {
        titles.dedup();
        let more = Some(titles.len() - 1).filter(|&more| more > 0);
        let more = more.map(|more| format!(" and {more} more")).unwrap_or_default();
        say!("note {}{more}: {}.", titles[0], printable(note));
    }

    let has_more_to_say = !run.header().waivers.is_empty() || run.folder().join("earlier").exists();
    if has_more_to_say && let Ok(report) = Report::open(&[run.folder().to_owned()]) {
        report.waiver_lines().iter().for_each(|line| say!("{line}"));
        for failure in report.other_runs_failures() {
            say!("WARNING: {}. That still blocks READY.", printable(&failure));
        }
    }

    use Verdict::{Aborted, Error, Fail, Inconclusive, Pass, Skipped};
    let count = |verdict| tests.iter().filter(|test| test.verdict == verdict).count();
    let rarer = [Inconclusive, Error, Aborted, Skipped]
        .map(|verdict| (count(verdict), verdict.to_string()));
    let rarer = rarer.into_iter().chain([(planned - tests.len(), "not run".to_owned())]);
    let rarer: String = rarer
        .filter(|(count, _)| *count > 0)
        .map(|(count, what)| format!(", {count} {what}"))
        .collect();
    let minutes = tests.iter().map(|test| test.bench_s).sum::<f64>() / 60.0;
    say!(
        "\n{} passed, {} failed{rarer}; {minutes:.1} minutes of bench time.",
        count(Pass),
        count(Fail)
    );
    say!("Record: {}", printable(&run.folder().join("run.json").display().to_string()));
    if run.header().bench.kind == BenchKind::Twin || tests.iter().any(|test| test.simulated) {
        say!("{}", simulated_label(run.header()));
    }
}
