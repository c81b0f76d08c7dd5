//! A rig file as it is written.

use std::collections::BTreeMap;
use std::ops::Range;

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

/// The keys that say what equipment a card or a device has.
pub(super) struct RawEquipment<'a> {
    pub fixture: Option<&'a Text>,
    pub fixture_serial: Option<&'a Text>,
    pub calibration: Option<&'a RawCalibration>,
    pub without: &'a [Text],
    pub console: Option<&'a Text>,
    pub switches: &'a BTreeMap<String, Spanned<RawLine>>,
    pub inputs: &'a BTreeMap<String, Spanned<RawLine>>,
    pub instruments: &'a [Spanned<RawInstrument>],
    pub i2c: &'a BTreeMap<String, Text>,
    pub by_hand: &'a [Text],
}

impl RawEquipment<'_> {
    /// Where one of the keys is that only a device with no fixture can have.
    pub fn first_lab_key(&self) -> Option<Range<usize>> {
        let texts = self.console.into_iter().chain(self.i2c.values()).chain(self.by_hand);
        let lines = self.switches.values().chain(self.inputs.values()).map(Spanned::span);
        texts
            .map(Spanned::span)
            .chain(lines)
            .chain(self.instruments.iter().map(Spanned::span))
            .next()
    }
}

/// Adds those keys to a table. Serde's `flatten` would lose their lines, and let unknown keys through.
macro_rules! with_equipment {
    ($name:ident { $($own:tt)* }) => {
        #[derive(Deserialize)]
        #[serde(deny_unknown_fields)]
        pub(super) struct $name {
            $($own)*
            fixture: Option<Text>,
            fixture_serial: Option<Text>,
            calibration: Option<RawCalibration>,
            #[serde(default)]
            without: Vec<Text>,
            console: Option<Text>,
            #[serde(default)]
            switches: BTreeMap<String, Spanned<RawLine>>,
            #[serde(default)]
            inputs: BTreeMap<String, Spanned<RawLine>>,
            #[serde(default)]
            instrument: Vec<Spanned<RawInstrument>>,
            #[serde(default)]
            i2c: BTreeMap<String, Text>,
            #[serde(default)]
            by_hand: Vec<Text>,
        }

        impl $name {
            pub fn equipment(&self) -> RawEquipment<'_> {
                RawEquipment {
                    fixture: self.fixture.as_ref(),
                    fixture_serial: self.fixture_serial.as_ref(),
                    calibration: self.calibration.as_ref(),
                    without: &self.without,
                    console: self.console.as_ref(),
                    switches: &self.switches,
                    inputs: &self.inputs,
                    instruments: &self.instrument,
                    i2c: &self.i2c,
                    by_hand: &self.by_hand,
                }
            }
        }
    };
}

with_equipment! {
    RawMounting {}
}

with_equipment! {
    RawCard {
        pub serial: Text,
        pub revision: Text,
        pub profile: Text,
        pub chip: Option<Text>,
        pub cells: Text,
        #[serde(default)]
        pub flight: bool,
        pub node_id: Spanned<i64>,
        pub can: Text,
        pub probe: Text,
        #[serde(default)]
        pub attach_under_reset: bool,
        pub probe_khz: Option<Spanned<i64>>,
    }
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

with_equipment! {
    RawDevice {
        pub kind: Text,
        pub serial: Text,
        pub revision: Text,
        pub can: Option<Text>,
        pub node_id: Option<Spanned<i64>>,
        pub probe: Option<Text>,
        pub channels: BTreeMap<String, Text>,
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct RawLine {
    pub chip: Text,
    pub line: u32,
    #[serde(default)]
    pub active_low: bool,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct RawInstrument {
    pub model: Text,
    pub address: Text,
    pub serial: Option<Text>,
    pub aux_limit: Option<Text>,
    pub channels: Spanned<BTreeMap<String, Spanned<i64>>>,
}
