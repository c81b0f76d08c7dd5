//! What is known of one model of instrument. `docs/instruments.md` describes its file.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::capability::Accuracy;

/// What an instrument's channels do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Kind {
    /// Holds a voltage, whichever way the current flows.
    TwoQuadrant,
    /// Holds a voltage, and can only give current.
    Supply,
    /// Draws a set current.
    Load,
    /// Reads a voltage.
    Meter,
}

impl Kind {
    /// For a sentence.
    pub fn described(self) -> &'static str {
        match self {
            Self::TwoQuadrant => "a two-quadrant supply",
            Self::Supply => "a supply",
            Self::Load => "a load",
            Self::Meter => "a meter",
        }
    }
}

/// Lines to send, in which `{channel}`, `{volts}` and `{amps}` stand for numbers.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Lines(pub Vec<String>);

impl Lines {
    /// With their numbers put in. No command has both `{volts}` and `{amps}`.
    pub fn filled(&self, channel: u8, value: f64) -> impl Iterator<Item = String> {
        let value = format!("{value:.6}");
        let value = value.trim_end_matches('0').trim_end_matches('.').to_owned();
        self.0.iter().map(move |line| {
            let line = line.replace("{channel}", &channel.to_string());
            line.replace("{volts}", &value).replace("{amps}", &value)
        })
    }
}

/// Lines of which the last is answered.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Query {
    pub lines: Lines,
    /// Which of the reply's comma-separated values is the answer, from 0.
    pub field: usize,
}

impl Query {
    /// The answer in a reply. SCPI gives 9.9E37 for an overload, and 9.91E37 for no reading.
    pub fn number_in(&self, reply: &str) -> Option<f64> {
        let text = reply.split(',').nth(self.field)?.trim().trim_end_matches(['V', 'A', ' ']);
        text.parse().ok().filter(|value: &f64| value.abs() < 1e6)
    }
}

/// A command that a model lacks has no lines.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Commands {
    pub begin: Lines,
    pub begin_serial: Lines,
    pub prepare: Lines,
    pub voltage_trip: Lines,
    pub current_trip: Lines,
    pub let_go: Lines,
    pub set_voltage: Lines,
    pub set_current: Lines,
    pub on: Lines,
    pub off: Lines,
    pub voltage: Query,
    pub current: Query,
    pub is_on: Query,
    pub measure_voltage: Query,
    pub measure_current: Query,
    pub error: Query,
}

/// One channel's ranges and accuracy, in volts and amperes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ModelChannel {
    pub volts: std::ops::RangeInclusive<f64>,
    pub amps: std::ops::RangeInclusive<f64>,
    /// How coarsely a setting is rounded.
    pub voltage_step: f64,
    pub current_step: f64,
    /// If `is_on` gives a status word, the bit of it that is this channel's.
    pub on_bit: Option<u32>,
    pub voltage_reading: Accuracy,
    pub current_reading: Accuracy,
}

impl ModelChannel {
    /// What a reply to `is_on` says of this channel.
    pub fn is_on_in(&self, reply: &str) -> Option<bool> {
        let reply = reply.trim().trim_start_matches('+').to_ascii_lowercase();
        let Some(bit) = self.on_bit else {
            return ["0", "1", "off", "on"]
                .iter()
                .position(|word| *word == reply)
                .map(|i| i % 2 == 1);
        };
        let word = match reply.strip_prefix("0x") {
            Some(hex) => u32::from_str_radix(hex, 16),
            None => reply.parse(),
        };
        word.ok().map(|word| word >> bit & 1 != 0)
    }
}

/// A model of instrument.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Model {
    pub name: String,
    /// The SHA-256 of its file, unless it is one of ours.
    pub sha256: Option<String>,
    /// Its reply to `*IDN?` has one of these in it.
    pub identity: Vec<String>,
    pub kind: Kind,
    pub line_end: String,
    /// The least time from one line to the next.
    pub pause: Duration,
    /// From a new setting until the output has followed.
    pub settling: Duration,
    /// From then until its own readings have.
    pub refresh: Duration,
    /// What must be set on its front panel, since no command can.
    pub check_first: Option<String>,
    pub measures_when_off: bool,
    pub commands: Commands,
    pub channels: Vec<ModelChannel>,
}

impl Model {
    /// Whether this reply to `*IDN?` is from one of these.
    pub fn answers_to(&self, identity: &str) -> bool {
        let identity = identity.to_lowercase();
        self.identity.iter().any(|name| identity.contains(&name.to_lowercase()))
    }
}
