//! The stages of a card's acceptance, such as before and after vibration.

use std::collections::BTreeMap;

use jiff::Timestamp;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Measurement;
use crate::Verdict;

/// What an acceptance run keeps beside its one test, which holds the measurements and the verdict.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Acceptance {
    /// This run's stage.
    pub stage: Stage,
    /// Its baseline, that stage's baseline and so on, oldest first. A first stage has none.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub earlier: Vec<EarlierStage>,
}

/// One stage.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Stage {
    /// Such as `after vibration`.
    pub name: String,
    /// What the operator entered, as text, by keys such as `mass` and `pack1.cell2.serial`.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub entries: BTreeMap<String, String>,
    /// The figures that must be the same for two stages to be compared, by name.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub conditions: BTreeMap<String, f64>,
    /// By a measurement's name, the part of its uncertainty that does not cancel between two stages
    /// of one card.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub repeatability: BTreeMap<String, f64>,
    /// The discharge that gave the capacities.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub curves: Vec<Curve>,
}

/// A copy of what an earlier run found, so that the latest record tells the whole story.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct EarlierStage {
    /// Its stage.
    pub stage: Stage,
    /// Its run's id.
    pub run_id: String,
    /// The SHA-256 of its `run.json`.
    pub sha256: String,
    /// When it began.
    #[schemars(with = "String")]
    pub started: Timestamp,
    /// Its test's verdict.
    pub verdict: Verdict,
    /// What that test measured.
    pub measurements: Vec<Measurement>,
}

/// One cell's discharge.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Curve {
    /// Such as `pack1.cell2`.
    pub name: String,
    /// The charge drawn so far in mAh, and the cell's voltage.
    pub points: Vec<(f64, f64)>,
}
