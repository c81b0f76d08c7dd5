//! A rig file as it is written.

use std::collections::BTreeMap;

use serde::Deserialize;
use toml::Spanned;

pub(super) const FORMAT_VERSION: i64 = 1;

/// Read alone first, so that a newer file is not reported as a list of unknown keys.
#[derive(Deserialize)]
pub(super) struct RawVersion {
    pub format_version: Option<Spanned<i64>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct RawRig {
    #[serde(rename = "format_version")]
    _format_version: i64,
    pub state_dir: Option<Text>,
    #[serde(default)]
    pub card: Vec<Spanned<RawCard>>,
    #[serde(default)]
    pub device: Vec<Spanned<RawDevice>>,
}

pub(super) type Text = Spanned<String>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct RawCard {
    pub serial: Text,
    pub revision: Text,
    pub profile: Text,
    pub chip: Option<Text>,
    pub cells: Text,
    pub node_id: Spanned<i64>,
    pub can: Text,
    pub probe: Text,
    #[serde(default)]
    pub attach_under_reset: bool,
    pub probe_khz: Option<Spanned<i64>>,
    pub fixture: Text,
    pub fixture_serial: Text,
    pub calibration: RawCalibration,
    #[serde(default)]
    pub without: Vec<Text>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct RawCalibration {
    pub id: Text,
    pub due: Spanned<toml::Value>,
    #[serde(default)]
    pub corrections: BTreeMap<String, Spanned<RawCorrection>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct RawCorrection {
    pub gain: Option<f64>,
    pub offset: Option<f64>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct RawDevice {
    pub kind: Text,
    pub serial: Text,
    pub revision: Text,
    pub fixture: Text,
    pub fixture_serial: Text,
    pub calibration: RawCalibration,
    #[serde(default)]
    pub without: Vec<Text>,
    pub can: Option<Text>,
    pub node_id: Option<Spanned<i64>>,
    pub probe: Option<Text>,
    pub channels: BTreeMap<String, Text>,
}
