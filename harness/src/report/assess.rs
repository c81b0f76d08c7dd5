//! From tests to requirements, and from those to READY.

use std::collections::BTreeSet;

use super::Report;
use crate::record::{BenchKind, Measurement, RequirementInfo, TestRecord, Verdict};

/// How a requirement stands on one card. The worst is last.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Status {
    Pass,
    Waived,
    NotVerified,
    Fail,
}

impl Status {
    pub fn word(self) -> &'static str {
        ["pass", "WAIVED", "NOT VERIFIED", "FAIL"][self as usize]
    }
}

/// A test that a requirement needs, on one card.
pub(super) struct Needed<'a> {
    pub name: &'a str,
    /// `None` if it was not run.
    pub standing: Option<&'a TestRecord>,
    pub status: Status,
}

impl Needed<'_> {
    pub fn word(&self) -> String {
        let verdict = self.standing.map_or("not run".into(), |test| test.verdict.to_string());
        if self.status == Status::Waived { format!("{verdict}, waived") } else { verdict }
    }
}

pub(super) struct Row<'a> {
    pub requirement: &'a RequirementInfo,
    pub card: Option<&'a str>,
    pub tests: Vec<Needed<'a>>,
    pub status: Status,
}

impl Row<'_> {
    /// Said beside the verdict, since a bare pass would read as if the advice had been met.
    pub fn caveat(&self) -> Option<&'static str> {
        let mut measured =
            self.tests.iter().filter_map(|test| test.standing).flat_map(|test| &test.measurements);
        measured
            .any(|m| m.is_missed_advisory() && m.requirement == self.requirement.id)
            .then_some("advisory missed")
    }
}

/// A failure stands whatever came after it, since a card that fails now and then has failed. A test
/// that the bench spoiled may be run again.
pub(super) fn standing(attempts: &[TestRecord]) -> Option<&TestRecord> {
    let rank = |test: &&TestRecord| match test.verdict {
        Verdict::Fail => 3,
        Verdict::Pass | Verdict::Inconclusive => 2,
        Verdict::Error | Verdict::Aborted => 1,
        Verdict::Skipped => 0,
    };
    attempts.iter().max_by_key(rank)
}

impl Report {
    /// The twin's card has no serial.
    pub(super) fn cards(&self) -> BTreeSet<Option<&str>> {
        let listed = self
            .runs
            .iter()
            .flat_map(|(record, _)| &record.bench.cards)
            .map(|card| Some(card.serial.as_str()));
        let cards: BTreeSet<_> =
            listed.chain(self.tests.keys().map(|(card, _)| card.as_deref())).collect();
        if cards.is_empty() { [None].into() } else { cards }
    }

    pub(super) fn standing_tests(&self) -> impl Iterator<Item = &TestRecord> {
        self.tests.values().filter_map(|attempts| standing(attempts))
    }

    pub(super) fn status(&self, test: &TestRecord) -> Status {
        match test.verdict {
            Verdict::Pass => Status::Pass,
            _ if test.is_waived(&self.waivers, self.today) => Status::Waived,
            Verdict::Fail => Status::Fail,
            _ => Status::NotVerified,
        }
    }

    /// Each requirement, on each card.
    pub(super) fn matrix(&self) -> Vec<Row<'_>> {
        let (mut rows, cards) = (Vec::new(), self.cards());
        for (requirement, &card) in self
            .header()
            .requirements
            .iter()
            .flat_map(|requirement| cards.iter().map(move |card| (requirement, card)))
        {
            let tests = requirement.tests.iter().map(|name| {
                let standing = self
                    .tests
                    .get(&(card.map(str::to_owned), name.clone()))
                    .and_then(|attempts| standing(attempts));
                Needed {
                    name,
                    standing,
                    status: standing.map_or(Status::NotVerified, |test| self.status(test)),
                }
            });
            let tests: Vec<_> = tests.collect();
            let status = tests.iter().map(|test| test.status).max().unwrap_or(Status::NotVerified);
            rows.push(Row { requirement, card, tests, status });
        }
        rows
    }

    /// Whether any part of any run was a model.
    pub fn is_simulated(&self) -> bool {
        self.runs.iter().any(|(record, _)| record.bench.kind == BenchKind::Twin)
            || self.tests.values().flatten().any(|test| test.simulated)
    }

    /// What stands in the way of READY, other than the requirements.
    pub(super) fn obstacles(&self) -> Vec<String> {
        let mut found = Vec::new();
        if self.header().log.is_some() || self.header().learning {
            return found;
        }
        if self.is_simulated() {
            found.push("The run was simulated. READY needs real hardware.".into());
        } else if self
            .runs
            .iter()
            .any(|(record, _)| record.bench.kind != BenchKind::Rig || record.bench.cards.is_empty())
        {
            found.push("A record names no card on a rig.".into());
        }
        for (record, _) in &self.runs {
            let lapsed = record
                .bench
                .cards
                .iter()
                .filter(|card| !card.is_calibrated_at(record.ended.unwrap_or(record.started)));
            found.extend(lapsed.map(|card| {
                format!(
                    "Calibration {} of {}'s fixture ran out on {}.",
                    card.calibration_id, card.serial, card.calibration_due
                )
            }));
        }
        if self.header().requirements.is_empty() {
            found.push("The record lists no requirements.".into());
        }
        let is_listed = |test: &&TestRecord| {
            self.header()
                .requirements
                .iter()
                .any(|requirement| requirement.tests.contains(&test.name))
        };
        let strays = self
            .standing_tests()
            .filter(|test| self.status(test) > Status::Waived && !is_listed(test));
        found.extend(strays.map(|test| {
            format!("{}, which no requirement lists, ended as {}.", test.title(), test.verdict)
        }));
        found.dedup();
        found
    }

    /// Real hardware, calibration in date, and every requirement passed or waived on every card.
    pub fn is_ready(&self) -> bool {
        let header = self.header();
        header.log.is_none() && !header.learning && self.obstacles().is_empty() && self.is_met()
    }

    pub(super) fn is_met(&self) -> bool {
        self.matrix().iter().all(|row| row.status <= Status::Waived)
    }

    /// Whether a test failed with no waiver.
    pub fn has_failure(&self) -> bool {
        self.standing_tests().any(|test| self.status(test) == Status::Fail)
    }

    /// The advisories that were missed.
    pub(super) fn advisories(&self) -> Vec<(&TestRecord, &Measurement)> {
        let all = self
            .standing_tests()
            .flat_map(|test| test.measurements.iter().map(move |measured| (test, measured)));
        all.filter(|(_, measured)| measured.is_missed_advisory()).collect()
    }
}
