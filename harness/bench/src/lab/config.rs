//! Which equipment a lab's bench has, and what each piece is wired to.

use std::fmt;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::{Wire, names};
use crate::instrument::{Model, ModelChannel, Port};

use batt_protocol::{I2cBus, Load, Signal, Switch, limits};

/// One channel of an instrument, in use.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Connection {
    /// From 1.
    pub channel: u8,
    /// The highest voltage that it will be set to. Its trip is set a little over this.
    pub most_volts: f64,
    /// Likewise its current. For an auxiliary output, this is its current limit.
    pub most_amps: f64,
}

impl Connection {
    /// With the highest settings that the fixture takes on this wire.
    pub fn as_fixture(wire: Wire, channel: u8) -> Self {
        let (volts, amps) = match wire {
            Wire::Cell(_) => (limits::CELL_VOLTS, limits::CELL_AMPS),
            Wire::Aux(_) | Wire::Meter(_) => (limits::AUX_VALUES, limits::CELL_AMPS),
            Wire::Source | Wire::Load(Load::Bus) => (limits::SOURCE_VOLTS, limits::BUS_AMPS),
            Wire::Load(_) => (limits::SOURCE_VOLTS, limits::VBUSP_AMPS),
        };
        Self { channel, most_volts: volts.end().units(), most_amps: amps.end().units() }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Instrument {
    pub model: Model,
    pub port: Port,
    /// What its reply to `*IDN?` must have, if the rig file names one unit.
    pub serial: Option<String>,
    #[serde(with = "names")]
    pub wires: Vec<(Wire, Connection)>,
}

impl Instrument {
    pub fn channel(&self, connection: &Connection) -> &ModelChannel {
        &self.model.channels[usize::from(connection.channel) - 1]
    }
}

impl fmt::Display for Instrument {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the {} at {}", self.model.name, self.port)
    }
}

/// Where an I2C bus or a GPIO chip is.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Bridge {
    /// One of Linux's device files.
    Device(PathBuf),
    /// The socket of a served twin.
    Socket(PathBuf),
}

impl fmt::Display for Bridge {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Device(path) => path.display().fmt(f),
            Self::Socket(path) => write!(f, "unix:{}", path.display()),
        }
    }
}

/// A GPIO line.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Line {
    pub chip: Bridge,
    pub offset: u32,
    /// Whether it is low when it is on.
    pub active_low: bool,
}

/// An I2C address, and bytes that switch the device off when they are written to it.
pub type OffWrite = (u8, Vec<u8>);

/// All that stands in for one fixture. It may be nothing at all.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Lab {
    pub instruments: Vec<Instrument>,
    #[serde(with = "names")]
    pub buses: Vec<(I2cBus, Bridge)>,
    #[serde(with = "names")]
    pub switches: Vec<(Switch, Line)>,
    #[serde(with = "names")]
    pub inputs: Vec<(Signal, Line)>,
    /// The device's console, and its baud rate.
    pub console: Option<(PathBuf, u32)>,
    /// How the device is switched off through its power switch's bus, if it can be.
    pub off_write: Option<OffWrite>,
    /// A load on the bus must let go below this voltage, or it could pull a cell into reverse.
    pub let_go_volts: Option<f64>,
}

impl Lab {
    /// What stands for the serial number of the fixture that it does not have.
    pub const FIXTURE_SERIAL: &str = "none";

    /// Each channel in use, with its instrument's number.
    pub fn wires(&self) -> impl Iterator<Item = (usize, Wire, &Connection)> {
        let instruments = self.instruments.iter().enumerate();
        instruments.flat_map(|(number, instrument)| {
            instrument.wires.iter().map(move |(wire, connection)| (number, *wire, connection))
        })
    }

    pub fn has(&self, wire: Wire) -> bool {
        self.wires().any(|(_, known, _)| known == wire)
    }

    pub fn bus(&self, bus: I2cBus) -> Option<&Bridge> {
        self.buses.iter().find(|(known, _)| *known == bus).map(|(_, bridge)| bridge)
    }

    pub fn has_switch(&self, switch: Switch) -> bool {
        self.switches.iter().any(|(known, _)| *known == switch)
    }

    /// Whether any of it is a served twin's, or could be a program on this machine.
    pub fn is_simulated(&self) -> bool {
        let lines = self
            .switches
            .iter()
            .map(|(_, line)| line)
            .chain(self.inputs.iter().map(|(_, line)| line));
        let mut bridges =
            self.buses.iter().map(|(_, bridge)| bridge).chain(lines.map(|line| &line.chip));
        bridges.any(|bridge| matches!(bridge, Bridge::Socket(_)))
            || self.instruments.iter().any(|instrument| instrument.port.could_be_a_mock())
    }

    /// One line for each piece, for a record.
    pub fn described(&self) -> Vec<String> {
        let instruments = self.instruments.iter().map(|instrument| {
            let wires: Vec<_> = instrument.wires.iter().map(|(wire, _)| wire.to_string()).collect();
            let Instrument { model, port, serial, .. } = instrument;
            let serial = serial.as_ref().map(|serial| format!(" {serial}")).unwrap_or_default();
            let file = model.sha256.as_ref().map(|hash| format!(" (its file's sha256 {hash:.12})"));
            format!(
                "{}{serial}{} at {port} as {}",
                model.name,
                file.unwrap_or_default(),
                wires.join(" and ")
            )
        });
        let buses = self.buses.iter().map(|(bus, bridge)| format!("{bus} I2C on {bridge}"));
        buses.chain(instruments).collect()
    }
}
