//! Beginning a record's parts, and putting them into words.

use std::collections::BTreeSet;

use std::collections::BTreeMap;

use jiff::Timestamp;

use super::{
    BenchInfo, BenchKind, CardCheck, CardInfo, FirmwareKind, ImageInfo, Measurement,
    RequirementInfo, RunRecord, TestRecord,
};
use crate::{Bound, Verdict};

/// Dates are in UTC, so that a record reads the same wherever it is opened.
pub fn utc_date(time: Timestamp) -> jiff::civil::Date {
    jiff::tz::Offset::UTC.to_datetime(time).date()
}

impl CardInfo {
    /// Stands for the calibration's id on a bench that measures nothing.
    #[doc(hidden)]
    pub const NO_CALIBRATION: &str = "not needed";

    /// Its probe, its fixture or whatever stood in for one, and their calibration.
    #[doc(hidden)]
    pub fn describe_bench(&self) -> String {
        let mut parts =
            vec![format!("probe {}", self.probe), format!("fixture {}", self.fixture_serial)];
        parts.extend(self.equipment.iter().cloned());
        if self.calibration_id != Self::NO_CALIBRATION {
            parts.push(format!("calibration {} due {}", self.calibration_id, self.calibration_due));
        }
        parts.join(", ")
    }

    /// Whether the fixture's calibration was in date at this time. It is good through its due day.
    pub fn is_calibrated_at(&self, time: Timestamp) -> bool {
        utc_date(time) <= self.calibration_due
    }
}

impl ImageInfo {
    /// How the name of the built-in image begins.
    pub const REFERENCE: &str = "built-in reference firmware";
}

impl Measurement {
    /// Whether it missed a limit that is only advisory.
    pub fn is_missed_advisory(&self) -> bool {
        self.advisory && self.verdict != Verdict::Pass
    }

    /// `pass`, or in capitals, `ADVISORY` or the verdict.
    pub fn describe_verdict(&self) -> String {
        match self.verdict {
            Verdict::Pass => "pass".into(),
            _ if self.advisory => "ADVISORY".into(),
            other => other.to_string().to_uppercase(),
        }
    }

    /// Such as `4.1371 ± 0.0016 V`.
    pub fn describe_value(&self) -> String {
        let prefix = match self.bound {
            Some(Bound::AtLeast) => "at least ",
            Some(Bound::AtMost) => "at most ",
            None => "",
        };
        format!("{prefix}{}", self.unit.format(self.value, self.uncertainty))
    }

    /// Such as `4.075 V to 4.125 V`.
    pub fn describe_limits(&self) -> String {
        self.unit.format_limits(self.min, self.max)
    }
}

impl RequirementInfo {
    /// What a record keeps of a requirement, and of the tests that verify it.
    pub fn new(requirement: &crate::Requirement, tests: Vec<String>) -> Self {
        let crate::Requirement { id, text, scope, limits, figures, .. } = requirement;
        let of_limits = limits.iter().map(|(name, limit)| (name, limit.to_string(), &limit.source));
        let of_figures =
            figures.iter().map(|(name, figure)| (name, figure.to_string(), &figure.source));
        let source = |(name, value, source)| format!("{name}, {value}: {source}");
        Self {
            id: id.clone(),
            text: text.clone(),
            scope: *scope,
            sources: of_limits.chain(of_figures).map(source).collect(),
            limits: limits.iter().map(|(name, limit)| (name.clone(), limit.unit)).collect(),
            tests,
        }
    }

    /// The names of its limits that none of these measurements was judged by.
    pub fn unmeasured<'a>(&'a self, measured: &[&Measurement]) -> Vec<&'a str> {
        let own = || measured.iter().filter(|m| m.requirement == self.id);
        if !self.limits.is_empty() {
            let is_missing = |name: &&str| own().all(|m| m.limit.as_deref() != Some(name));
            return self.limits.keys().map(String::as_str).filter(is_missing).collect();
        }
        // A record without `limits` names them only in `sources`, so there a measurement is matched
        // to a limit by its bounds.
        let missing = |source: &'a String| {
            let (name, bounds) = source.split_once(": ")?.0.split_once(", ")?;
            own().all(|m| m.describe_limits() != bounds).then_some(name)
        };
        self.sources.iter().filter_map(missing).collect()
    }
}

impl RunRecord {
    /// The version that this batt-hil writes.
    pub const FORMAT_VERSION: u32 = 1;

    /// A record with no requirements and no tests, begun now by whoever this process belongs to.
    pub fn new(
        run_id: &str,
        limits: &crate::Limits,
        bench: BenchInfo,
        firmware: ImageInfo,
    ) -> Self {
        let variable = |name| std::env::var(name).ok().filter(|value| !value.trim().is_empty());
        Self {
            format_version: Self::FORMAT_VERSION,
            run_id: run_id.to_owned(),
            started: Timestamp::now(),
            ended: None,
            operator: ["BATT_OPERATOR", "USER", "LOGNAME"].into_iter().find_map(variable),
            harness_version: env!("CARGO_PKG_VERSION").to_owned(),
            limits_sha256: limits.sha256().to_owned(),
            limits_file: limits.replacement().cloned(),
            bench,
            firmware,
            firmware_kind: None,
            profile: None,
            bootloader: None,
            log: None,
            device: None,
            learning: false,
            acceptance: None,
            requirements: Vec::new(),
            not_covered: limits.not_covered().to_vec(),
            waivers: Vec::new(),
            checks: Vec::new(),
            tests: Vec::new(),
        }
    }

    /// Adds an attempt at a test, in place of what was last saved of that attempt.
    pub(crate) fn put(&mut self, test: &TestRecord) {
        self.put_all([(Timestamp::now(), test.clone())]);
    }

    /// As [`put`](Self::put) for each in turn, at the time beside it.
    pub(super) fn put_all(&mut self, tests: impl IntoIterator<Item = (Timestamp, TestRecord)>) {
        for (saved, test) in tests {
            self.update_header_for(&test, saved);
            self.tests.push(test);
        }
        // An earlier attempt has logs of its own, so it stays, ahead of a later one.
        let mut seen = BTreeSet::new();
        self.tests.reverse();
        self.tests
            .retain(|test| seen.insert((test.name.clone(), test.card.clone(), test.logs.clone())));
        self.tests.reverse();
        self.tests.sort_by(|a, b| (&a.name, &a.card).cmp(&(&b.name, &b.card)));
    }

    /// As `run.json` holds it.
    pub(super) fn to_text(&self) -> serde_json::Result<String> {
        Ok(serde_json::to_string_pretty(self)? + "\n")
    }

    /// All that adding a test changes, outside `tests`.
    pub(super) fn update_header_for(&mut self, test: &TestRecord, saved: Timestamp) {
        if test.simulated {
            self.bench.kind = BenchKind::Twin;
        }
        self.ended = Some(saved);
        // A card that is used again has not left after all.
        for check in self.checks.iter_mut().filter(|check| check.card == test.card) {
            check.after = check.after.take().filter(|_| test.logs.is_none());
        }
    }

    /// Whether the image under test was a build of the reference firmware. Where `firmware_kind` does
    /// not say, the image's name or the version that the card reported does.
    pub fn tests_the_reference(&self) -> bool {
        let is_its_version = |version: &str| {
            let hash = version.strip_prefix("ref-").or(version.strip_prefix("swi-"));
            hash.is_some_and(|hash| hash.len() == 16 && hash.bytes().all(|b| b.is_ascii_hexdigit()))
        };
        let mut versions = self.tests.iter().filter_map(|test| test.firmware_version.as_deref());
        self.firmware_kind == Some(FirmwareKind::Reference)
            || self.firmware.name.starts_with(ImageInfo::REFERENCE)
            || versions.any(is_its_version)
    }

    /// Whether any part of it was a model.
    pub fn is_simulated(&self) -> bool {
        self.bench.kind == BenchKind::Twin || self.tests.iter().any(|test| test.simulated)
    }

    /// Whether it is a run of a suite, and not the check of a log, a learning run or an acceptance stage.
    pub fn is_of_a_suite(&self) -> bool {
        self.log.is_none() && !self.learning && self.acceptance.is_none()
    }

    /// A card's state before and after the run, by its serial. The twin's card has none.
    pub fn check_of(&self, card: Option<&str>) -> Option<&CardCheck> {
        self.checks.iter().find(|check| check.card.as_deref() == card)
    }

    /// The JSON Schema of `run.json`.
    pub fn schema() -> String {
        format!("{:#}", schemars::schema_for!(Self).to_value())
    }
}

impl TestRecord {
    /// A test that begins now, and has measured nothing.
    pub fn new(name: &str, card: Option<&str>, requirements: &[&str], verdict: Verdict) -> Self {
        Self {
            name: name.to_owned(),
            card: card.map(str::to_owned),
            verdict,
            stopped_by: None,
            failed_first: false,
            did_not_boot: false,
            reason: None,
            requirements: requirements.iter().map(|&id| id.to_owned()).collect(),
            started: Timestamp::now(),
            bench_s: 0.0,
            simulated: false,
            logs: None,
            evidence: BTreeMap::new(),
            firmware_version: None,
            notes: Vec::new(),
            handling: None,
            measurements: Vec::new(),
            plots: Vec::new(),
        }
    }

    /// The name, with the card's serial after it on a rig.
    pub fn title(&self) -> String {
        self.card
            .as_ref()
            .map_or_else(|| self.name.clone(), |card| format!("{} on {card}", self.name))
    }
}
