//! Putting records together.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use jiff::civil::Date;

use crate::InputError;
use crate::record::{RunRecord, TestRecord, Verdict, Waiver, utc_date};

/// One or more records of the same firmware, judged together.
#[derive(Debug)]
pub struct Report {
    /// Each with its hash, if it was read from a folder. There is at least one, and their tests are
    /// in `tests`.
    pub(super) runs: Vec<(RunRecord, Option<String>)>,
    /// Every attempt, oldest first, by card and test.
    pub(super) tests: BTreeMap<(Option<String>, String), Vec<TestRecord>>,
    pub(super) waivers: Vec<Waiver>,
    /// The day on which the waivers must hold.
    pub(super) today: Date,
}

/// Why two records cannot be in one report, if they cannot.
fn conflict(first: &RunRecord, other: &RunRecord) -> Option<String> {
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
        .find(|(_, [a, b])| a != b)
        .map(|(what, [a, b])| format!("has a different {what} (sha256 {b:.12}, against {a:.12})"));
    differing.or_else(|| {
        (first.requirements != other.requirements).then(|| "has a different suite of tests".into())
    })
}

impl Report {
    /// Reads and merges the runs in these folders. Each must still match its manifest.
    pub fn open(folders: &[PathBuf]) -> Result<Self, InputError> {
        let mut runs = Vec::<(RunRecord, Option<String>)>::new();
        for given in folders {
            let folder = given.parent().filter(|_| given.ends_with("run.json")).unwrap_or(given);
            let (record, hash) = RunRecord::open_verified(folder)?;
            if let Some(conflict) = runs.first().and_then(|(first, _)| conflict(first, &record)) {
                return Err(InputError::new(
                    given.display(),
                    format!(
                        "{conflict} from {}, so they cannot share a report",
                        folders[0].display()
                    ),
                ));
            }
            if !runs.iter().any(|(_, known)| known.as_ref() == Some(&hash)) {
                runs.push((record, Some(hash)));
            }
        }
        if runs.is_empty() {
            return Err(InputError::new("report", "needs a run's folder"));
        }
        Ok(Self::merge(runs))
    }

    pub(crate) fn merge(mut runs: Vec<(RunRecord, Option<String>)>) -> Self {
        runs.sort_by(|a, b| (a.0.started, &a.1).cmp(&(b.0.started, &b.1)));
        let (mut tests, mut waivers) = (BTreeMap::<_, Vec<TestRecord>>::new(), Vec::new());
        for (record, _) in &mut runs {
            for test in std::mem::take(&mut record.tests) {
                tests.entry((test.card.clone(), test.name.clone())).or_default().push(test);
            }
            for waiver in &record.waivers {
                if !waivers.contains(waiver) {
                    waivers.push(waiver.clone());
                }
            }
        }
        for attempts in tests.values_mut() {
            attempts.sort_by_key(|test| test.started);
            // Each partition of a run records the same skips.
            attempts
                .dedup_by(|a, b| a.verdict == Verdict::Skipped && b.verdict == Verdict::Skipped);
        }
        // A clock that is behind must not bring a waiver back.
        let latest =
            runs.iter().map(|(record, _)| record.started).fold(jiff::Timestamp::now(), Ord::max);
        Self { runs, tests, waivers, today: utc_date(latest) }
    }

    /// Takes the waivers in this file, in place of those that the runs were given.
    pub fn waive(&mut self, path: &Path) -> Result<(), InputError> {
        let ids: Vec<_> =
            self.header().requirements.iter().map(|requirement| requirement.id.as_str()).collect();
        Waiver::open(path, &ids).map(|waivers| self.waivers = waivers)
    }

    /// What all the runs have in common.
    pub(super) fn header(&self) -> &RunRecord {
        &self.runs[0].0
    }
}

/// The report of a record that is in no folder.
impl From<RunRecord> for Report {
    fn from(record: RunRecord) -> Self {
        Self::merge(vec![(record, None)])
    }
}
