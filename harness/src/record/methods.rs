//! Beginning a record's parts, and putting them into words.

use std::collections::BTreeMap;

use jiff::Timestamp;

use super::{
    BenchInfo, Bound, CardInfo, ImageInfo, Measurement, RequirementInfo, RunRecord, TestRecord,
    Verdict,
};

/// Dates are in UTC, so that a record reads the same wherever it is opened.
pub(crate) fn utc_date(time: Timestamp) -> jiff::civil::Date {
    jiff::tz::Offset::UTC.to_datetime(time).date()
}

impl CardInfo {
    /// Whether the fixture's calibration was in date at this time. It is good through its due day.
    pub fn is_calibrated_at(&self, time: Timestamp) -> bool {
        utc_date(time) <= self.calibration_due
    }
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
    pub(crate) fn new(requirement: &crate::Requirement, tests: Vec<String>) -> Self {
        let source =
            |(name, limit): (&String, &crate::Limit)| format!("{name}, {limit}: {}", limit.source);
        Self {
            id: requirement.id.clone(),
            text: requirement.text.clone(),
            sources: requirement.limits.iter().map(source).collect(),
            tests,
        }
    }
}

impl RunRecord {
    /// A record with no requirements and no tests, begun now by whoever this process belongs to.
    pub(crate) fn new(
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
            bench,
            firmware,
            bootloader: None,
            log: None,
            device: None,
            learning: false,
            requirements: Vec::new(),
            waivers: Vec::new(),
            tests: Vec::new(),
        }
    }

    /// The JSON Schema of `run.json`.
    pub fn schema() -> String {
        format!("{:#}", schemars::schema_for!(Self).to_value())
    }
}

impl TestRecord {
    /// A test that begins now, and has measured nothing.
    pub(crate) fn new(
        name: &str,
        card: Option<&str>,
        requirements: &[&str],
        verdict: Verdict,
    ) -> Self {
        Self {
            name: name.to_owned(),
            card: card.map(str::to_owned),
            verdict,
            reason: None,
            requirements: requirements.iter().map(|&id| id.to_owned()).collect(),
            started: Timestamp::now(),
            bench_s: 0.0,
            simulated: false,
            logs: None,
            evidence: BTreeMap::new(),
            firmware_version: None,
            notes: Vec::new(),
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
