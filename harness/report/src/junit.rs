//! The report as JUnit XML: a suite for each card, and a case for each test that the requirements need.

use std::collections::BTreeMap;

use batt_core::{Verdict, printable};
use maud::{Markup, html};

use crate::Report;
use crate::assess::Needed;
use crate::standing::Status;
use crate::words::{joined, remarks};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Ending {
    Passed,
    Failure,
    Error,
    Skipped,
}

fn ending(test: &Needed<'_>) -> Ending {
    match test.test().map(|test| test.verdict) {
        Some(Verdict::Pass) => Ending::Passed,
        None | Some(Verdict::Skipped) => Ending::Skipped,
        _ if test.status() == Status::Waived => Ending::Skipped,
        Some(Verdict::Fail | Verdict::Inconclusive) => Ending::Failure,
        Some(Verdict::Error | Verdict::Aborted) => Ending::Error,
    }
}

fn case(suite: &str, test: &Needed<'_>) -> Markup {
    let reason = test
        .test()
        .and_then(|standing| standing.reason.as_ref())
        .map(|reason| format!(": {reason}"));
    let (kind, message) =
        (&test.word, printable(&(test.word.clone() + &reason.unwrap_or_default())));
    html! {
        testcase name=(printable(test.name)) classname=(suite) time=(format!("{:.3}", test.test().map_or(0.0, |standing| standing.bench_s))) {
            @match ending(test) {
                Ending::Passed => {},
                Ending::Failure => failure type=(kind) message=(message) {},
                Ending::Error => error type=(kind) message=(message) {},
                Ending::Skipped => skipped message=(message) {},
            }
            @if let Some(standing) = test.test() {
                system-out {
                    @for m in &standing.measurements {
                        (printable(&format!("{} {} = {} ({}, {})", m.describe_verdict(), m.name, m.describe_value(), m.requirement, m.describe_limits()))) "\n"
                    }
                    @for (_, note) in remarks(standing).iter().filter(|(label, _)| *label != "Why") { "note: " (printable(note)) "\n" }
                }
            }
        }
        "\n"
    }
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
        for test in self.standing_tests() {
            let card = test.card.as_deref();
            suites.entry(card).or_default().insert(&test.name, self.needed(card, &test.name));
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
        let document = html! {
            testsuites name="batt-hil" {
                @for (card, tests) in &suites {
                    @let name = printable(&format!("{}{}", card.unwrap_or("twin"), if self.is_simulated() { " (SIMULATED)" } else { "" }));
                    @let count = |wanted| tests.values().filter(|test| ending(test) == wanted).count();
                    "\n"
                    testsuite name=(name) tests=(tests.len()) failures=(count(Ending::Failure)) errors=(count(Ending::Error)) skipped=(count(Ending::Skipped)) {
                        properties { @for (name, value) in &properties { property name=(name) value=(printable(value)) {} } }
                        "\n"
                        @for test in tests.values() { (case(&name, test)) }
                    }
                }
            }
        };
        format!("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n{}\n", document.into_string())
    }
}
