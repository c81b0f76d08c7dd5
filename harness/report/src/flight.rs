//! Judging one flight card, with other cards to show what is only of the firmware.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use batt_core::input::suggestion;
use batt_core::record::{CardInfo, RequirementInfo, RunRecord, TestRecord, Waiver};
use batt_core::{InputError, Verdict};

use crate::Report;
use crate::assess::Row;
use crate::merge::Flight;
use crate::standing::{Attempt, Status};
use crate::text::joined;

impl Flight {
    /// Whether this card of this run is of the flight card's revision, and as real as it is.
    pub(super) fn is_like(&self, run: &RunRecord, card: &CardInfo) -> bool {
        card.revision.eq_ignore_ascii_case(&self.revision)
            && run.is_simulated() == self.is_simulated
    }

    pub(super) fn is_in(&self, run: &RunRecord) -> bool {
        run.bench.cards.iter().any(|card| card.serial == self.serial)
    }

    fn is_own(&self, card: Option<&str>) -> bool {
        card == Some(&self.serial)
    }

    fn may_show(&self, requirement: &RequirementInfo, card: Option<&str>) -> bool {
        let is_a_witness = card.is_some_and(|card| self.witnesses.contains(card));
        self.is_own(card) || is_a_witness && !requirement.scope.is_card()
    }

    /// Of one requirement on every card, the row that decides. One card must show the whole of it,
    /// and a failure on any that may show it comes first, waived or not.
    pub(super) fn choose<'a>(&self, rows: impl Iterator<Item = Row<'a>>) -> Option<Row<'a>> {
        rows.filter(|row| self.may_show(row.requirement, row.card)).min_by_key(|row| {
            let ended_as = |verdict| {
                row.tests
                    .iter()
                    .filter_map(|test| test.test())
                    .filter(move |test| test.verdict == verdict)
            };
            let rank = match row.status {
                Status::Fail => 0,
                Status::Waived if ended_as(Verdict::Fail).next().is_some() => 1,
                Status::Pass => 2,
                Status::Waived => 3,
                Status::NotVerified => 4,
            };
            let unshown = row.tests.len() - ended_as(Verdict::Pass).count();
            (rank, if rank == 0 { 0 } else { unshown }, !self.is_own(row.card))
        })
    }

    /// A waiver as it applies to another card's test. It must be one that the flight card could use.
    fn lend(&self, waiver: &Waiver, test: &TestRecord) -> Option<Waiver> {
        if self.is_own(test.card.as_deref()) {
            return Some(waiver.clone());
        }
        waiver.is_for(Some(&self.serial)).then(|| Waiver { card: None, ..waiver.clone() })
    }
}

impl Report {
    /// As [`open`](Self::open), but judges only the card with this serial.
    pub fn open_for_flight(given: &[PathBuf], serial: &str) -> Result<Self, InputError> {
        let mut report = Self::read(given, true)?;
        let flight = report.find_flight(serial.trim());
        report.flight = Some(flight.map_err(|cause| InputError::new("--flight-card", cause))?);
        report.add_all_other_runs(given);
        report.lend_waivers();
        report.leave_out_other_cards();
        Ok(report)
    }

    fn find_flight(&self, serial: &str) -> Result<Flight, String> {
        if !self.header().is_of_a_suite() {
            return Err("needs a run of the suite among the folders".into());
        }
        let known = Vec::from_iter(self.cards().into_iter().flatten());
        let mut named =
            self.listed_cards().filter(|(_, card)| card.serial.eq_ignore_ascii_case(serial));
        let Some((run, card)) = named.next() else {
            let hint = if known.is_empty() {
                "they name no card".into()
            } else {
                suggestion(serial, &known)
            };
            return Err(format!("none of these runs is of the card `{serial}`; {hint}"));
        };
        if let Some((_, other)) = named.find(|(_, other)| other.serial != card.serial) {
            return Err(format!(
                "could be `{}` or `{}`, which differ only in case",
                card.serial, other.serial
            ));
        }
        let mut flight = Flight {
            serial: card.serial.clone(),
            revision: card.revision.clone(),
            is_simulated: run.is_simulated(),
            witnesses: BTreeSet::new(),
            left_out: Vec::new(),
        };
        let suite = self
            .listed_cards()
            .filter(|(run, other)| run.is_of_a_suite() && other.serial != card.serial);
        for (run, other @ CardInfo { serial, revision, .. }) in suite {
            if flight.is_like(run, other) {
                flight.witnesses.insert(serial.clone());
            } else {
                let kind = if run.is_simulated() { "simulated" } else { "real" };
                let why = format!(
                    "{serial} is a {kind} card of revision {revision}, so it shows nothing of {}.",
                    card.serial
                );
                flight.left_out.extend((!flight.left_out.contains(&why)).then_some(why));
            }
        }
        Ok(flight)
    }

    pub(super) fn flight_serial(&self) -> Option<&str> {
        self.flight.as_ref().map(|flight| flight.serial.as_str())
    }

    /// The requirements that this card is asked to show.
    pub(super) fn asked_of(&self, card: Option<&str>) -> impl Iterator<Item = &RequirementInfo> {
        let may_show = move |requirement: &&RequirementInfo| {
            self.flight.as_ref().is_none_or(|flight| flight.may_show(requirement, card))
        };
        self.header().requirements.iter().filter(may_show)
    }

    pub(super) fn as_lent(&self, waiver: &Waiver, test: &TestRecord) -> Option<Waiver> {
        self.flight.as_ref().map_or(Some(waiver.clone()), |flight| flight.lend(waiver, test))
    }

    pub(super) fn lend_waivers(&mut self) {
        let Some(flight) = &self.flight else { return };
        for Attempt { waivers, test, .. } in self.tests.values_mut().flatten() {
            *waivers = waivers.iter().filter_map(|waiver| flight.lend(waiver, test)).collect();
        }
    }

    /// Whether an attempt is of something other than another card's own parts.
    fn bears_on(&self, flight: &Flight, attempt: &Attempt) -> bool {
        let (test, all) = (&attempt.test, &self.header().requirements);
        let card = test.card.as_deref();
        let failed = |id: &str| test.failures().iter().any(|failure| failure.requirement == id);
        let is_unlisted = all.iter().all(|requirement| !requirement.tests.contains(&test.name));
        let is_a_witness = card.is_some_and(|card| flight.witnesses.contains(card));
        let is_of_firmware = is_unlisted
            || self
                .asked_of(card)
                .any(|asked| asked.tests.contains(&test.name) || failed(&asked.id));
        flight.is_own(card) || is_a_witness && attempt.stage.is_none() && is_of_firmware
    }

    /// Drops the tests that say nothing of the flight card, and notes any failures among them.
    fn leave_out_other_cards(&mut self) {
        let (mut tests, mut failed) =
            (std::mem::take(&mut self.tests), BTreeMap::<_, BTreeSet<_>>::new());
        if let Some(flight) = &self.flight {
            tests.retain(|(card, _), attempts| {
                let is_kept = attempts.iter().any(|attempt| self.bears_on(flight, attempt));
                for failure in
                    attempts.iter().filter(|_| !is_kept).flat_map(|each| each.test.failures())
                {
                    let card = card.clone().unwrap_or("The twin".into());
                    failed.entry(card).or_default().insert(failure.requirement.to_owned());
                }
                is_kept
            });
        }
        self.tests = tests;
        if let Some(Flight { serial, left_out, .. }) = &mut self.flight {
            left_out.extend(failed.into_iter().map(|(card, ids)| {
                format!("{card} failed {}, which does not count against {serial}.", joined(ids))
            }));
        }
    }

    /// Why the flight card is not known to hold the image that was tested.
    pub(super) fn flight_obstacles(&self) -> Vec<String> {
        let Some(flight @ Flight { serial, .. }) = &self.flight else { return Vec::new() };
        let Some(last) = self.main_records().filter(|run| flight.is_in(run)).last() else {
            return vec![format!("The suite was not run on {serial}, so its image is not known.")];
        };
        // The reference firmware is always taken off again, and is an obstacle of its own.
        let check = last.check_of(Some(serial)).filter(|_| !last.tests_the_reference());
        let changed = check.filter(|check| {
            check.after.as_ref().is_some_and(|after| after.firmware_sha256 != check.tested_sha256)
        });
        let mut found = Vec::from_iter(changed.map(|_| {
            format!("{serial} left its last run with another image than the one that was tested.")
        }));
        // The twin is made anew for each run, so only a real card keeps an image between them.
        let later = self.records().filter(|run| run.started > last.started && !run.is_simulated());
        let latest = later.filter_map(|run| run.check_of(Some(serial))?.after.as_ref()).last();
        if check.zip(latest).is_some_and(|(check, now)| now.firmware_sha256 != check.tested_sha256)
        {
            found.push(format!(
                "{serial} left its last stage with another image than the one that was tested."
            ));
        }
        found
    }

    pub(super) fn flight_cautions(&self) -> Vec<String> {
        let Some(Flight { serial, left_out, .. }) = &self.flight else { return Vec::new() };
        let is_unaccepted = self.header().device.is_none() && self.stage_names().is_none();
        let unaccepted = is_unaccepted.then(|| {
            format!("No stage of {serial}'s acceptance was given, so this report says nothing of its cells.")
        });
        unaccepted.into_iter().chain(left_out.iter().cloned()).collect()
    }

    /// For a flight card, such as `of the firmware, judged on BAT-001`.
    pub(super) fn shown_on(&self, row: &Row<'_>) -> Option<String> {
        let card = self.flight.as_ref().and(row.card)?;
        Some(format!("{}, judged on {card}", row.requirement.scope))
    }

    /// How many requirements were judged on each card.
    pub(super) fn evidence_sources(&self) -> String {
        let mut counts = BTreeMap::<_, usize>::new();
        for row in self.matrix() {
            *counts.entry((row.card != self.flight_serial(), row.card)).or_default() += 1;
        }
        joined(counts.into_iter().map(|((is_lent, card), count)| {
            let (card, plural) = (card.unwrap_or_default(), if count == 1 { "" } else { "s" });
            format!(
                "{count} requirement{plural}{} on {card}",
                if is_lent { " of the firmware" } else { "" }
            )
        }))
    }
}
