//! What an instrument's channel can stand in for.

use std::fmt;
use std::str::FromStr;

use batt_core::input::suggestion;

use crate::instrument::Kind;

use batt_protocol::{AUX, CELLS, Channel, Load};

/// One of the fixture's channels.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Wire {
    /// From 0.
    Cell(usize),
    /// From 1.
    Aux(u8),
    Source,
    Load(Load),
    Meter(Channel),
}

impl Wire {
    fn all() -> impl Iterator<Item = Self> {
        let is_voltage = |channel: &&Channel| channel.name().ends_with(".v");
        (0..CELLS)
            .map(Self::Cell)
            .chain([Self::Source])
            .chain(Load::ALL.iter().copied().map(Self::Load))
            .chain((1..=AUX as u8).map(Self::Aux))
            .chain(Channel::ALL.iter().filter(is_voltage).copied().map(Self::Meter))
    }

    /// Refuses an instrument that could not do this job.
    pub fn check_kind(self, kind: Kind) -> Result<(), String> {
        let (kinds, why): (&[Kind], _) = match self {
            Self::Cell(_) => (&[Kind::TwoQuadrant], ", since a cell must take a charge too"),
            Self::Aux(_) | Self::Source => (&[Kind::Supply, Kind::TwoQuadrant], ""),
            Self::Load(_) => (&[Kind::Load], ""),
            Self::Meter(_) => (&[Kind::Meter], ""),
        };
        if kinds.contains(&kind) {
            return Ok(());
        }
        Err(format!(
            "`{self}` needs {}{why}, and this is {}",
            kinds[0].described(),
            kind.described()
        ))
    }

    /// Whether it holds a voltage.
    pub fn is_voltage_output(self) -> bool {
        matches!(self, Self::Cell(_) | Self::Aux(_) | Self::Source)
    }

    /// The fixture's reading that its voltage is.
    pub(super) fn voltage_channel(self) -> Option<Channel> {
        match self {
            Self::Cell(index) => Channel::CELLS.get(index).copied(),
            Self::Aux(number) => Channel::AUX_VOLTS.get(usize::from(number) - 1).copied(),
            Self::Source | Self::Load(Load::Bus) => Some(Channel::Bus),
            Self::Load(_) => Some(Channel::Vbusp),
            Self::Meter(channel) => Some(channel),
        }
    }

    /// The fixture's reading that its current is a part of, and with which sign. A pack's current is
    /// its lower cell's.
    pub(super) fn current_channel(self) -> Option<(Channel, f64)> {
        match self {
            Self::Cell(0) => Some((Channel::Pack1Current, -1.0)),
            Self::Cell(2) => Some((Channel::Pack2Current, -1.0)),
            Self::Aux(number) => Some((*Channel::AUX_AMPS.get(usize::from(number) - 1)?, -1.0)),
            Self::Source => Some((Channel::BusCurrent, 1.0)),
            Self::Load(Load::Bus) => Some((Channel::BusCurrent, -1.0)),
            _ => None,
        }
    }
}

impl fmt::Display for Wire {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Cell(index) => write!(f, "cell{}", index + 1),
            Self::Aux(number) => write!(f, "aux{number}"),
            Self::Source => f.write_str("source"),
            Self::Load(load) => write!(f, "load.{load}"),
            Self::Meter(channel) => channel.fmt(f),
        }
    }
}

impl FromStr for Wire {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.trim();
        Self::all().find(|wire| wire.to_string().eq_ignore_ascii_case(text)).ok_or_else(|| {
            let known: Vec<_> = Self::all().map(|wire| wire.to_string()).collect();
            format!("unknown channel `{text}`; {}", suggestion(text, &known))
        })
    }
}
