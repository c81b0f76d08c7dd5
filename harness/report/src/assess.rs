//! From the verdicts of tests to those of requirements.

use std::collections::BTreeSet;

use batt_core::Verdict;
use batt_core::record::{CardInfo, Measurement, RequirementInfo, RunRecord, TestRecord};

use crate::Report;
use crate::standing::{Standing, Status, standing};

/// A test that a requirement needs, on one card.
pub(super) struct Needed<'a> {
    pub name: &'a str,
    /// `None` if it was not run.
    pub standing: Option<Standing<'a>>,
    /// Such as `pass`, `not run` or `fail, waived`.
    pub word: String,
}

impl<'a> Needed<'a> {
    pub fn status(&self) -> Status {
        self.standing.map_or(Status::NotVerified, |standing| standing.status)
    }

    pub fn test(&self) -> Option<&'a TestRecord> {
        self.standing.map(|standing| &standing.shown.test)
    }
}

pub(super) struct Row<'a> {
    pub requirement: &'a RequirementInfo,
    pub card: Option<&'a str>,
    pub tests: Vec<Needed<'a>>,
    /// The limits that were never measured, if that is all that keeps it from being verified.
    pub unmeasured: Vec<&'a str>,
    pub status: Status,
}

impl Row<'_> {
    /// Said beside the verdict, since a bare pass would read as if the advice had been met.
    pub fn caveat(&self) -> Option<&'static str> {
        let mut measured =
            self.tests.iter().filter_map(Needed::test).flat_map(|test| &test.measurements);
        measured
            .any(|m| m.is_missed_advisory() && m.requirement == self.requirement.id)
            .then_some("advisory missed")
    }
}

impl Report {
    /// Each card of each run.
    pub(super) fn listed_cards(&self) -> impl Iterator<Item = (&RunRecord, &CardInfo)> {
        self.records().flat_map(|record| record.bench.cards.iter().map(move |card| (record, card)))
    }

    /// The twin's card has no serial.
    pub(super) fn cards(&self) -> BTreeSet<Option<&str>> {
        let listed = self.listed_cards().map(|(_, card)| Some(card.serial.as_str()));
        let cards: BTreeSet<_> =
            listed.chain(self.tests.keys().map(|(card, _)| card.as_deref())).collect();
        if cards.is_empty() { [None].into() } else { cards }
    }

    pub(super) fn standings(&self) -> impl Iterator<Item = Standing<'_>> {
        self.tests.values().filter_map(|attempts| standing(attempts, self.today))
    }

    pub(super) fn standing_tests(&self) -> impl Iterator<Item = &TestRecord> {
        self.standings().map(|standing| &standing.shown.test)
    }

    pub(super) fn needed<'a>(&'a self, card: Option<&str>, name: &'a str) -> Needed<'a> {
        let attempts = self.tests.get(&(card.map(str::to_owned), name.to_owned()));
        let standing = attempts.and_then(|attempts| standing(attempts, self.today));
        let word = match standing {
            None => "not run".into(),
            Some(Standing { status: Status::Waived, shown, .. }) => {
                format!("{}, waived", shown.test.verdict)
            }
            Some(standing) => standing.shown.word(self.today),
        };
        Needed { name, standing, word }
    }

    /// Each requirement on each card, or for a flight card, on the one card that speaks for it.
    pub(super) fn matrix(&self) -> Vec<Row<'_>> {
        let measured_on = |card| {
            let latest = self.standings().filter_map(|standing| Some(&standing.latest?.test));
            let on_card = latest.filter(|test| test.card.as_deref() == card);
            (card, on_card.flat_map(|test| &test.measurements).collect::<Vec<_>>())
        };
        let cards: Vec<_> = self.cards().into_iter().map(measured_on).collect();
        let mut rows = Vec::new();
        for requirement in &self.header().requirements {
            let each = cards.iter().map(|(card, measured)| self.row(requirement, *card, measured));
            match &self.flight {
                Some(flight) => rows.extend(flight.choose(each)),
                None => rows.extend(each),
            }
        }
        rows
    }

    fn row<'a>(
        &'a self,
        requirement: &'a RequirementInfo,
        card: Option<&'a str>,
        measured: &[&Measurement],
    ) -> Row<'a> {
        let tests: Vec<_> = requirement.tests.iter().map(|name| self.needed(card, name)).collect();
        let status = tests.iter().map(Needed::status).max().unwrap_or(Status::NotVerified);
        let status = self.share_of_stage(requirement, &tests).unwrap_or(status);
        // A test that is waived as a whole may have stopped before it reached some of the limits.
        let is_excused = (tests.iter().filter_map(|test| test.standing?.latest))
            .any(|latest| latest.test.is_excused(&requirement.id, &latest.waivers, self.today));
        let unmeasured = if status <= Status::Waived && !is_excused {
            requirement.unmeasured(measured)
        } else {
            Vec::new()
        };
        let status = if unmeasured.is_empty() { status } else { Status::NotVerified };
        Row { requirement, card, tests, unmeasured, status }
    }

    /// A stage of acceptance is one test for all its requirements. If it missed another one, this
    /// tells how this one stands by its own measurements, unless it failed too.
    fn share_of_stage(
        &self,
        requirement: &RequirementInfo,
        tests: &[Needed<'_>],
    ) -> Option<Status> {
        let [only] = tests else { return None };
        let shown = only.standing?.shown;
        let test =
            Some(&shown.test).filter(|_| shown.stage.is_some() && shown.other_run.is_none())?;
        let worst = |id: &str| {
            let own = test.measurements.iter().filter(|m| m.requirement == id && !m.advisory);
            own.map(|m| m.verdict).max()
        };
        let all = &self.header().requirements;
        let missed = all.iter().filter_map(|each| worst(&each.id)).max()?;
        match worst(&requirement.id) {
            own if missed == Verdict::Pass || own == Some(missed) => None,
            Some(Verdict::Pass) if test.stopped_by.is_none() => Some(Status::Pass),
            _ => Some(Status::NotVerified),
        }
    }

    /// Whether any part of any run was a model.
    pub fn is_simulated(&self) -> bool {
        self.records().any(RunRecord::is_simulated)
    }

    pub(super) fn is_met(&self) -> bool {
        self.matrix().iter().all(|row| row.status <= Status::Waived)
    }

    /// Whether a test failed with no waiver.
    pub fn has_failure(&self) -> bool {
        self.standings().any(|standing| standing.status == Status::Fail)
    }

    /// The advisories that were missed.
    pub(super) fn advisories(&self) -> Vec<(&TestRecord, &Measurement)> {
        let all = self
            .standing_tests()
            .flat_map(|test| test.measurements.iter().map(move |measured| (test, measured)));
        all.filter(|(_, measured)| measured.is_missed_advisory()).collect()
    }
}
