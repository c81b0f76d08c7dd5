//! The things that a bench may be able to do.

use batt_protocol::{Command, I2cBus, Switch};

/// One thing that a bench can do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Capability {
    /// Stand in for the cells.
    Cells,
    /// Stand in for the thermistors.
    Thermistors,
    /// Feed current into the bus.
    Source,
    /// Draw current.
    Load,
    /// Measure voltages, currents and charge.
    Measuring,
    /// See signals, and time their edges.
    Edges,
    /// Switch the device on and off, through the I2C bus of its power switch.
    Opd,
    /// Talk to the fuel gauges on their own buses.
    GaugeTap,
    /// Talk to the device on CAN.
    Can,
    /// Halt, reset and flash the device's MCU, through a debug probe.
    Debug,
}

impl Capability {
    /// Those that a rig file may say that its fixture is `without`, by the names that it gives them.
    pub const OPTIONAL: [(&str, Self); 4] = [
        ("thermistors", Self::Thermistors),
        ("source", Self::Source),
        ("load", Self::Load),
        ("gauge-tap", Self::GaugeTap),
    ];

    /// What it takes to carry out a command.
    pub fn of(command: &Command) -> Option<Self> {
        Some(match command {
            Command::Cells(_) | Command::Pulse(..) | Command::CellLimit(..) => Self::Cells,
            Command::Thermistor(..) => Self::Thermistors,
            Command::Source(_) => Self::Source,
            Command::Load(..) => Self::Load,
            Command::Read(_) => Self::Measuring,
            Command::I2c { bus: I2cBus::Opd, .. } | Command::Switch(Switch::OpdPower, _) => {
                Self::Opd
            }
            Command::I2c { .. } | Command::Switch(Switch::HoldGauge1 | Switch::HoldGauge2, _) => {
                Self::GaugeTap
            }
            _ => return None,
        })
    }

    /// Why a test that needs it is skipped on a bench without it.
    pub fn lacking(self) -> String {
        let what = match self {
            Self::Cells => return "it needs emulated cells, and this card's are live".into(),
            Self::Thermistors => "set the thermistors",
            Self::Source => "feed current into the bus",
            Self::Load => "draw current",
            Self::Measuring => "measure",
            Self::Edges => "time a signal's edges",
            Self::Opd => "switch the device on and off",
            Self::GaugeTap => "reach the gauges' buses",
            Self::Can => "reach the device on CAN",
            Self::Debug => "reach the MCU through a debug probe",
        };
        format!("this bench cannot {what}")
    }
}
