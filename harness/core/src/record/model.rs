//! What a record holds.

use std::collections::BTreeMap;

use jiff::Timestamp;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Acceptance, CardCheck, Handling, LimitsFile, Measurement, Plot, Scope, Waiver};
use crate::Verdict;
use crate::units::Unit;

/// One run of the suite.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct RunRecord {
    /// The version of this format.
    pub format_version: u32,
    /// Tells this run from any other. The processes of one nextest run share it.
    pub run_id: String,
    /// When the run began.
    #[schemars(with = "String")]
    pub started: Timestamp,
    /// When its latest test ended.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<String>")]
    pub ended: Option<Timestamp>,
    /// Who ran it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub operator: Option<String>,
    /// The version of batt-hil.
    pub harness_version: String,
    /// The SHA-256 of the limits file.
    pub limits_sha256: String,
    /// Present if the run was given a limits file in place of the built-in one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub limits_file: Option<LimitsFile>,
    /// What the tests ran on.
    pub bench: BenchInfo,
    /// The image under test.
    pub firmware: ImageInfo,
    /// Present unless that image is a user's file.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub firmware_kind: Option<FirmwareKind>,
    /// The firmware's profile, on the twin. A rig's cards each have their own.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub profile: Option<ProfileInfo>,
    /// The bootloader, if the run was given one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub bootloader: Option<ImageInfo>,
    /// Present if this is the check of a log, and not a run on a bench.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub log: Option<LogInfo>,
    /// What was tested, if it was not the battery card. It then has no firmware.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub device: Option<String>,
    /// Whether this is a gauge learning run, which says nothing of readiness.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub learning: bool,
    /// Present if this is a stage of a card's acceptance, and not a run of the suite.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub acceptance: Option<Acceptance>,
    /// All that the suite verifies, whether or not this run tried to.
    #[serde(default)]
    pub requirements: Vec<RequirementInfo>,
    /// What the suite does not verify, from the limits file.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub not_covered: Vec<String>,
    /// The waivers that the run was given.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub waivers: Vec<Waiver>,
    /// Each card, as it came and as it left.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub checks: Vec<CardCheck>,
    /// Every test that has begun, by name. One that has not ended is `aborted`, unless it has failed.
    pub tests: Vec<TestRecord>,
}

/// An image under test that is not simply a user's file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum FirmwareKind {
    /// A build of batt-hil's own reference firmware, which is never READY.
    Reference,
    /// What the card already held. Its hash is that of the card's flash, less the data pages.
    Kept,
}

/// Whether a run met hardware.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum BenchKind {
    /// Simulated: the twin, in this process or served to it.
    Twin,
    /// Hardware.
    Rig,
    /// A log that does not say that it is of the twin.
    Log,
}

/// The bench of a run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct BenchInfo {
    /// `twin` if any part of any test was simulated.
    pub kind: BenchKind,
    /// The twin's seed.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub seed: Option<u64>,
    /// The faults built into the twin.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub faults: Vec<String>,
    /// The part values fixed in the twin.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub overrides: BTreeMap<String, f64>,
    /// What the twin stood on, if that was not the fixture.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub equipment: Option<String>,
    /// The rig file's cards, or the twin's if it was given a serial.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub cards: Vec<CardInfo>,
}

/// A card on a rig, as the rig file describes it. The probe and the fixture are checked on opening.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[expect(missing_docs, reason = "these are the rig file's keys")]
pub struct CardInfo {
    pub serial: String,
    pub revision: String,
    pub profile: String,
    pub chip: String,
    pub cells: String,
    /// Whether it is flight hardware, on which nothing that wears or risks it is run.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub flight: bool,
    pub probe: String,
    pub fixture_serial: String,
    pub calibration_id: String,
    #[schemars(with = "String")]
    pub calibration_due: jiff::civil::Date,
    /// Each of a lab's own bridges and instruments, where there is no fixture.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub equipment: Vec<String>,
}

/// A firmware file.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct ImageInfo {
    /// Its path as given, or a description of the built-in one.
    pub name: String,
    /// The SHA-256 of the file.
    pub sha256: String,
}

/// A log that was checked.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct LogInfo {
    /// Its path as given.
    pub name: String,
    /// The SHA-256 of the file.
    pub sha256: String,
    /// What it holds, and what was left out.
    pub remarks: Vec<String>,
    /// A recording's notes, commands and verdicts, each after its time.
    pub journal: Vec<String>,
}

/// A requirement, as it stood at the time of a run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct RequirementInfo {
    /// Such as `PROT-1`.
    pub id: String,
    /// What it demands.
    pub text: String,
    /// Which cards must show it, when a flight card is judged. Absent means `card`.
    #[serde(default, skip_serializing_if = "Scope::is_card")]
    pub scope: Scope,
    /// Where its limits come from.
    pub sources: Vec<String>,
    /// The name and unit of each limit. It is verified only if all are measured.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub limits: BTreeMap<String, Unit>,
    /// The tests that it takes to verify it.
    pub tests: Vec<String>,
}

/// One test on one card.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct TestRecord {
    /// Such as `s8209::overcharge::pack1_cell2`.
    pub name: String,
    /// The card's serial, on a rig.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub card: Option<String>,
    /// `fail` if a measurement failed. Otherwise the worst of its measurements and of how it ended.
    /// Advisories do not count.
    pub verdict: Verdict,
    /// Present if it stopped before the end of its procedure: the verdict of what stopped it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub stopped_by: Option<Verdict>,
    /// Whether the card had failed to respond, or to do what the test needed, before something else
    /// stopped the test.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub failed_first: bool,
    /// Whether the firmware did not start after it was flashed, so that the test never began.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub did_not_boot: bool,
    /// For any verdict but `pass`: what was done, expected and seen.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    /// The requirements that it verifies.
    pub requirements: Vec<String>,
    /// When it took the bench, by the wall clock.
    #[schemars(with = "String")]
    pub started: Timestamp,
    /// How long it held the bench, in seconds.
    pub bench_s: f64,
    /// Whether it ran against a model.
    pub simulated: bool,
    /// The folder of its logs, from the run's folder.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub logs: Option<String>,
    /// The SHA-256 of each file in that folder, once the test has ended.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub evidence: BTreeMap<String, String>,
    /// The version that the card's firmware reported, in object 0x3002 or 0x100A.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub firmware_version: Option<String>,
    /// Things that a reviewer should know, such as a retried attach.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<String>,
    /// What the harness did to the card. Absent if that was not recorded.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub handling: Option<Handling>,
    /// What it measured, in order.
    pub measurements: Vec<Measurement>,
    /// How it came by its measurements.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub plots: Vec<Plot>,
}

/// A firmware profile that was chosen for a run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct ProfileInfo {
    /// Its name.
    pub name: String,
    /// Why it was chosen.
    pub why: String,
}
