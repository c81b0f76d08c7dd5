//! The report as JUnit XML: a suite for each card, and a case for each test that the requirements need.
//!
//! `quick-junit` silently drops control characters and terminal escapes. All outside text goes
//! through [`printable`] first, so that a reviewer sees them spelled out.

use std::collections::BTreeMap;
use std::time::Duration;

use batt_core::record::TestRecord;
use batt_core::{Verdict, printable};
use quick_junit::{NonSuccessKind, Property, TestCase, TestCaseStatus, TestSuite};

use crate::Report;
use crate::assess::Needed;
use crate::standing::Status;
use crate::text::joined;
use crate::wording::Wording;
use crate::words::remarks;

fn status(test: &Needed<'_>) -> TestCaseStatus {
    let kind = match test.test().map(|test| test.verdict) {
        Some(Verdict::Pass) => return TestCaseStatus::success(),
        None | Some(Verdict::Skipped) => None,
        _ if test.status() == Status::Waived => None,
        Some(Verdict::Fail | Verdict::Inconclusive) => Some(NonSuccessKind::Failure),
        Some(Verdict::Error | Verdict::Aborted) => Some(NonSuccessKind::Error),
    };
    let mut status = kind.map_or_else(TestCaseStatus::skipped, TestCaseStatus::non_success);
    if kind.is_some() {
        status.set_type(&test.word);
    }
    let reason = test.test().and_then(|test| test.reason.as_ref());
    let reason = reason.map(|reason| format!(": {reason}")).unwrap_or_default();
    status.set_message(printable(&format!("{}{reason}", test.word)));
    status
}

/// A line for each measurement and each note.
fn output(test: &TestRecord) -> String {
    let measured = test.measurements.iter().map(|m| {
        let (verdict, value, limits) =
            (m.describe_verdict(), m.describe_value(), m.describe_limits());
        format!("{verdict} {} = {value} ({}, {limits})", m.name, m.requirement)
    });
    let notes = remarks(test, &Wording::default()).into_iter().filter(|(label, _)| *label != "Why");
    let lines = measured.chain(notes.map(|(_, note)| format!("note: {note}")));
    lines.map(|line| printable(&line) + "\n").collect()
}

fn case(suite: &str, test: &Needed<'_>) -> TestCase {
    let mut case = TestCase::new(printable(test.name), status(test));
    let seconds = test.test().map_or(0.0, |test| test.bench_s);
    case.set_classname(suite).set_time(Duration::try_from_secs_f64(seconds).unwrap_or_default());
    if let Some(test) = test.test() {
        case.set_system_out(output(test));
    }
    case
}

impl Report {
    /// JUnit XML. A waived failure, and a test that was not run, are skipped cases that say so.
    pub fn junit(&self) -> String {
        let mut suites = BTreeMap::<_, BTreeMap<_, _>>::new();
        for row in self.matrix() {
            let cases = suites.entry(row.card).or_default();
            if !row.unmeasured.is_empty() {
                let word = format!("not verified: no test measured {}", joined(&row.unmeasured));
                let name = row.requirement.id.as_str();
                cases.insert(name, Needed { name, standing: None, word });
            }
            cases.extend(row.tests.into_iter().map(|test| (test.name, test)));
        }
        for (card, name) in self.tests.keys() {
            let test = self.needed(card.as_deref(), name);
            if test.standing.is_some() {
                suites.entry(card.as_deref()).or_default().insert(name, test);
            }
        }
        let mut properties = vec![("Verdict", self.headline().to_owned())];
        properties.extend(
            self.identity()
                .into_iter()
                .chain(self.waiver_lines().into_iter().map(|line| ("Waiver", line)))
                .chain(self.obstacles().into_iter().map(|(_, why)| ("Blocks", why)))
                .chain(self.cautions().into_iter().map(|line| ("Note", line))),
        );
        properties.extend(self.changed_limits().into_iter().map(
            |[name, built_in, used, source]| {
                ("Changed limit", format!("{name}: built-in {built_in}, used {used} ({source})"))
            },
        ));
        properties.extend(
            self.header()
                .log
                .iter()
                .flat_map(|log| &log.journal)
                .map(|entry| ("Journal", entry.clone())),
        );
        let mut document = quick_junit::Report::new("batt-hil");
        for (card, tests) in &suites {
            let label = if self.is_simulated() { " (SIMULATED)" } else { "" };
            let name = printable(&format!("{}{label}", card.unwrap_or("twin")));
            let mut suite = TestSuite::new(&name);
            suite.add_properties(
                properties.iter().map(|(name, value)| Property::new(name, printable(value))),
            );
            suite.add_test_cases(tests.values().map(|test| case(&name, test)));
            document.add_test_suite(suite);
        }
        // Writing to memory cannot fail. If it did, no reader would take the message for a pass.
        document.to_string().unwrap_or_else(|error| format!("cannot write JUnit XML: {error}\n"))
    }
}
