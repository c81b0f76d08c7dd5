//! Putting records together.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use batt_core::record::{RequirementInfo, RunRecord, Waiver, utc_date};
use batt_core::{InputError, Verdict};

use crate::standing::Attempt;
use crate::wording::Wording;

use jiff::civil::Date;

/// The one card that a report judges, and the others that may speak for its firmware.
#[derive(Debug)]
pub(super) struct Flight {
    pub serial: String,
    pub revision: String,
    pub is_simulated: bool,
    /// The other cards of that revision, which are as real as it is.
    pub witnesses: BTreeSet<String>,
    /// A sentence on each thing in the records that says nothing of this card.
    pub left_out: Vec<String>,
}

/// One or more records of the same firmware, judged together.
#[derive(Debug)]
pub struct Report {
    /// Each with its hash, if it was read from a folder. There is at least one. Runs of the
    /// suite come first, oldest first, and then any stages of acceptance.
    pub(super) runs: Vec<(RunRecord, Option<String>)>,
    /// Every attempt, oldest first, by card and test. A stage of acceptance is no attempt at
    /// another, so each has a name of its own here.
    pub(super) tests: BTreeMap<(Option<String>, String), Vec<Attempt>>,
    /// Every waiver that any attempt has.
    pub(super) waivers: Vec<Waiver>,
    /// Why each other run in the same folders could not be read, if it could not.
    pub(super) unreadable: Vec<String>,
    /// The day on which the waivers must hold.
    pub(super) today: Date,
    pub(super) flight: Option<Flight>,
    pub(super) wording: Wording,
}

/// Why two records cannot be in one report, if they cannot.
fn conflict(first: &RunRecord, other: &RunRecord, is_for_flight: bool) -> Option<String> {
    // A stage has limits of its own, and measures the cells with whatever firmware is at hand.
    let is_of_a_card = |record: &RunRecord| record.is_of_a_suite() && record.device.is_none();
    let is_either = |record: &RunRecord| record.acceptance.is_some() || is_of_a_card(record);
    let both = [first, other];
    if both.iter().any(|record| record.acceptance.is_some()) && both.into_iter().all(is_either) {
        return card_conflict(first, other);
    }
    // A flight card keeps its firmware, so its record has the hash of its flash and not of a file.
    let in_flash: BTreeSet<_> =
        both.iter().flat_map(|record| &record.checks).map(|check| &check.tested_sha256).collect();
    let is_same_flash =
        is_for_flight && in_flash.len() == 1 && both.iter().all(|record| !record.checks.is_empty());
    let bootloader = |record: &RunRecord| {
        record.bootloader.as_ref().map_or("none".into(), |image| image.sha256.clone())
    };
    let hashes = [
        (
            "log",
            [first, other]
                .map(|record| record.log.as_ref().map_or("none".into(), |log| log.sha256.clone())),
        ),
        ("firmware", [first, other].map(|record| record.firmware.sha256.clone())),
        ("bootloader", [first, other].map(bootloader)),
        ("limits file", [first, other].map(|record| record.limits_sha256.clone())),
    ];
    let differing = hashes
        .into_iter()
        .filter(|(what, _)| !(is_same_flash && ["firmware", "bootloader"].contains(what)))
        .find(|(_, [a, b])| a != b)
        .map(|(what, [a, b])| format!("has a different {what} (sha256 {b:.12}, against {a:.12})"));
    differing
        .or_else(|| {
            (first.requirements != other.requirements)
                .then(|| "has a different suite of tests".into())
        })
        .or_else(|| card_conflict(first, other))
}

/// Whether one serial stands for two cards, or two serials for one.
fn card_conflict(first: &RunRecord, other: &RunRecord) -> Option<String> {
    let cards = &first.bench.cards;
    let mut pairs = cards.iter().flat_map(|a| other.bench.cards.iter().map(move |b| (a, b)));
    pairs.find_map(|(a, b)| {
        let chips = [(first, a), (other, b)]
            .map(|(record, card)| Some(&record.check_of(Some(&card.serial))?.before.chips));
        let chips = chips[0].zip(chips[1]);
        if a.serial != b.serial {
            let (then, now) = chips.filter(|(then, now)| then.mcu_id == now.mcu_id)?;
            let id = then.mcu_id.as_ref().and(now.mcu_id.as_ref())?;
            return Some(format!(
                "has a different serial ({}, against {}) for the card with MCU id {id}",
                b.serial, a.serial
            ));
        }
        let revision = (!a.revision.eq_ignore_ascii_case(&b.revision))
            .then(|| format!("revision {}, against {}", b.revision, a.revision));
        let difference = revision.or(chips.and_then(|(then, now)| now.difference_from(then)))?;
        Some(format!("has a different card under the serial {} ({difference})", b.serial))
    })
}

impl Report {
    /// As [`open`](Self::open), but with no look at other runs into the same folders.
    pub fn open_alone(given: &[PathBuf]) -> Result<Self, InputError> {
        Self::read(given, false)
    }

    pub(super) fn read(given: &[PathBuf], is_for_flight: bool) -> Result<Self, InputError> {
        let (mut runs, mut paths) =
            (Vec::<(RunRecord, Option<String>)>::new(), Vec::<&Path>::new());
        for path in given {
            let (record, hash) = RunRecord::open_verified(folder_of(path))?;
            if runs.iter().any(|(_, known)| known.as_ref() == Some(&hash)) {
                continue;
            }
            for ((known, _), known_path) in runs.iter().zip(&paths) {
                if let Some(conflict) = conflict(known, &record, is_for_flight) {
                    let known_path = known_path.display();
                    let cause =
                        format!("{conflict} from {known_path}, so they cannot share a report");
                    return Err(InputError::new(path.display(), cause));
                }
            }
            runs.push((record, Some(hash)));
            paths.push(path);
        }
        if runs.is_empty() {
            return Err(InputError::new("report", "needs a run's folder"));
        }
        Ok(Self::merge(runs))
    }

    pub(crate) fn merge(mut runs: Vec<(RunRecord, Option<String>)>) -> Self {
        runs.sort_by_cached_key(|(run, hash)| {
            (run.acceptance.is_some(), run.started, hash.clone())
        });
        // A clock that is behind must not bring a waiver back.
        let latest =
            runs.iter().map(|(record, _)| record.started).fold(jiff::Timestamp::now(), Ord::max);
        let (tests, waivers, unreadable, flight, wording) = Default::default();
        let today = utc_date(latest);
        let mut report =
            Self { runs: Vec::new(), tests, waivers, unreadable, today, flight, wording };
        for (place, (record, _)) in runs.iter().enumerate() {
            report.add_waivers(&record.waivers);
            for test in &record.tests {
                let attempt = Attempt::new(test.clone(), record, None);
                let mut later = runs[place + 1..].iter().flat_map(|(later, _)| &later.tests);
                // With no run of the suite, the requirements are those of each card's last stage.
                if runs[0].0.acceptance.is_some() && later.all(|later| later.card != test.card) {
                    report.tests.insert((test.card.clone(), test.name.clone()), vec![attempt]);
                } else {
                    report.add(attempt);
                }
            }
        }
        Self { runs, ..report }
    }

    /// Has the report say each measurement in these words.
    pub fn word(&mut self, wording: Wording) {
        self.wording = wording;
    }

    pub(super) fn add_waivers(&mut self, waivers: &[Waiver]) {
        for waiver in waivers {
            if !self.waivers.contains(waiver) {
                self.waivers.push(waiver.clone());
            }
        }
    }

    pub(super) fn add(&mut self, attempt: Attempt) {
        let mut key = (attempt.test.card.clone(), attempt.test.name.clone());
        if let Some(stage) = &attempt.stage {
            key.1 += &format!(", {stage}");
            while self.tests.contains_key(&key) {
                key.1 += " again";
            }
        }
        let attempts = self.tests.entry(key).or_default();
        // Each partition of a run records the same skips.
        let is_the_same_skip = |other: &Attempt| {
            [other, &attempt].iter().all(|each| each.test.verdict == Verdict::Skipped)
                && other.waivers == attempt.waivers
        };
        if !attempts.iter().any(is_the_same_skip) {
            let place =
                attempts.partition_point(|other| other.test.started <= attempt.test.started);
            attempts.insert(place, attempt);
        }
    }

    /// Takes the waivers in this file for every run, in place of those that each was given.
    pub fn waive(&mut self, path: &Path) -> Result<(), InputError> {
        let requirements: Vec<_> = self.all_requirements().into_iter().cloned().collect();
        self.waivers = Waiver::read(path, &requirements)?;
        for attempt in self.tests.values_mut().flatten() {
            attempt.waivers.clone_from(&self.waivers);
        }
        self.lend_waivers();
        Ok(())
    }

    /// What all the runs of the suite have in common. With none, it is the last stage of acceptance.
    pub fn header(&self) -> &RunRecord {
        let is_all_stages = self.runs[0].0.acceptance.is_some();
        &self.runs[if is_all_stages { self.runs.len() - 1 } else { 0 }].0
    }

    /// The header's requirements, and then any more that the stages of acceptance have.
    pub(super) fn all_requirements(&self) -> Vec<&RequirementInfo> {
        let mut seen = BTreeSet::new();
        let all =
            [self.header()].into_iter().chain(self.records()).flat_map(|run| &run.requirements);
        all.filter(|requirement| seen.insert(&requirement.id)).collect()
    }

    /// The records that are of the header's kind, oldest first.
    pub(super) fn main_records(&self) -> impl Iterator<Item = &RunRecord> + Clone {
        let is_a_stage = self.header().acceptance.is_some();
        self.records().filter(move |record| record.acceptance.is_some() == is_a_stage)
    }

    pub(super) fn records(&self) -> impl Iterator<Item = &RunRecord> + Clone {
        self.runs.iter().map(|(record, _)| record)
    }
}

/// A run may be named by its folder or by its record.
pub(super) fn folder_of(given: &Path) -> &Path {
    match given.parent().filter(|_| given.ends_with("run.json")) {
        Some(parent) if parent.as_os_str().is_empty() => Path::new("."),
        parent => parent.unwrap_or(given),
    }
}

/// The report of a record that is in no folder.
impl From<RunRecord> for Report {
    fn from(record: RunRecord) -> Self {
        Self::merge(vec![(record, None)])
    }
}
