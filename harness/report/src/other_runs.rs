//! Other runs into a report's folders. Their passes count for nothing, and their failures stand.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use batt_core::InputError;
use batt_core::record::{RunRecord, TestRecord, other_runs};

use crate::Report;
use crate::merge::folder_of;
use crate::standing::Attempt;

/// Whether two runs put the same image on a card. The same image may come in different files.
fn is_same_image([a, b]: [(&RunRecord, Option<&str>); 2]) -> bool {
    let in_flash = [a, b].map(|(record, card)| Some(&record.check_of(card)?.tested_sha256));
    a.0.firmware.sha256 == b.0.firmware.sha256
        || in_flash[0].is_some() && in_flash[0] == in_flash[1]
}

/// The MCU's id decides where both runs have it, and the serial otherwise.
fn is_same_card([a, b]: [(&RunRecord, Option<&str>); 2]) -> bool {
    let ids = [a, b].map(|(record, card)| record.check_of(card)?.before.chips.mcu_id.as_ref());
    match (a.1.zip(b.1), ids) {
        (None, _) => a.1 == b.1 && a.0.bench == b.0.bench,
        (_, [Some(first), Some(second)]) => first == second,
        (Some((first, second)), _) => first.eq_ignore_ascii_case(second),
    }
}

impl Report {
    /// Reads and merges the runs in these folders. Each must still match its manifest. The failures
    /// of other runs into the same folders count too.
    pub fn open(given: &[PathBuf]) -> Result<Self, InputError> {
        let mut report = Self::open_alone(given)?;
        report.add_all_other_runs(given);
        Ok(report)
    }

    pub(super) fn add_all_other_runs(&mut self, given: &[PathBuf]) {
        let mut seen = self.runs.iter().filter_map(|(_, hash)| hash.clone()).collect();
        given.iter().for_each(|path| self.add_other_runs(folder_of(path), &mut seen));
    }

    /// `seen` has the hash of each record that is already in the report.
    fn add_other_runs(&mut self, folder: &Path, seen: &mut BTreeSet<String>) {
        if !self.header().is_of_a_suite() && self.header().acceptance.is_none() {
            return;
        }
        let others = other_runs(folder).unwrap_or_else(|error| {
            self.unreadable.push(format!("{}: {error}", folder.join("earlier").display()));
            Vec::new()
        });
        for other in others {
            // The record is checked even if it looks harmless, since that is how an edited one looks.
            match RunRecord::open_sealed(&other) {
                Ok((record, hash)) if seen.insert(hash.clone()) => {
                    self.add_failures(&record, &other)
                }
                Ok(_) => {}
                Err(error) => self.unreadable.push(error.to_string()),
            }
        }
    }

    fn add_failures(&mut self, other: &RunRecord, folder: &Path) {
        if !other.is_of_a_suite() && other.acceptance.is_none() {
            return;
        }
        let tests = other.tests.iter().map(|test| test.clone().with_failure_standing());
        for test in tests.filter(|test| !test.failures().is_empty()) {
            let card =
                self.card_for(other, &test).or_else(|| self.add_witness(other, &test).map(Some));
            if let Some(card) = card {
                self.add_waivers(&other.waivers);
                let origin = folder.display().to_string();
                self.add(Attempt::new(TestRecord { card, ..test }, other, Some(origin)));
            }
        }
    }

    /// Takes in the card of another run's test, if its failure could be that of a flight card's
    /// firmware. Gives what the report calls it.
    fn add_witness(&mut self, other: &RunRecord, test: &TestRecord) -> Option<String> {
        let serial = test.card.as_deref().filter(|_| other.is_of_a_suite())?;
        let has_its_image = |record: &RunRecord| {
            let mut cards = record.bench.cards.iter().map(|card| Some(card.serial.as_str()));
            cards.any(|card| is_same_image([(record, card), (other, Some(serial))]))
        };
        let is_alike =
            other.device == self.header().device && self.main_records().any(has_its_image);
        let is_taken =
            self.listed_cards().any(|(_, card)| card.serial.eq_ignore_ascii_case(serial));
        let card = other.bench.cards.iter().find(|card| card.serial == serial)?;
        let flight =
            self.flight.as_mut().filter(|flight| is_alike && flight.is_like(other, card))?;
        let name = format!("{}{serial}", if is_taken { "another " } else { "" });
        flight.witnesses.insert(name.clone());
        Some(name)
    }

    /// What this report calls the card of another run's test, if that was the same card and image.
    /// A stage of acceptance is of the cells, so there the image does not matter.
    fn card_for(&self, other: &RunRecord, test: &TestRecord) -> Option<Option<String>> {
        let is_alike = |record: &&RunRecord| {
            record.device == other.device && record.is_simulated() == other.is_simulated()
        };
        let mut candidates = self.records().filter(is_alike).flat_map(|record| {
            let serials = record.bench.cards.iter().map(|card| Some(card.serial.as_str()));
            let twin = record.bench.cards.is_empty().then_some(None);
            serials.chain(twin).map(move |card| (record, card))
        });
        let found = candidates.find(|&ours| {
            let both = [ours, (other, test.card.as_deref())];
            is_same_card(both)
                && (other.acceptance.is_some() || ours.0.is_of_a_suite() && is_same_image(both))
        });
        found.map(|(_, card)| card.map(str::to_owned))
    }
}
