//! The things that a bench may be able to do.

use batt_protocol::{Command, I2cBus, Load, Switch};

/// One thing that a bench can do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Capability {
    /// Stand in for the cells.
    Cells,
    /// Limit the cells' current.
    CellLimits,
    /// Stand in for the thermistors.
    Thermistors,
    /// Feed current into the bus.
    Source,
    /// Draw current from the bus.
    Load,
    /// Draw current from the device's switched rail.
    VbuspLoad,
    /// Drive the auxiliary output with this number.
    Aux(u8),
    /// Work this on-off output.
    Switch(Switch),
    /// Measure voltages, currents and charge.
    Measuring,
    /// Catch every edge of every signal, and time edges and pulses.
    Edges,
    /// Look at some signals now and then, which can miss a short change.
    Levels,
    /// Switch the device on and off, through the I2C bus of its power switch.
    Opd,
    /// Talk to the fuel gauges on their own buses.
    GaugeTap,
    /// Do that through the probe and the halted MCU's own controllers, with no wires of its own.
    TapByProbe,
    /// Type on the device's console, and read it.
    Console,
    /// Talk to the device on MIL-STD-1553B.
    Mil1553,
    /// Talk to the device on CAN.
    Can,
    /// Halt, reset and flash the device's MCU, through a debug probe.
    Debug,
}

impl Capability {
    /// What a rig file may say that its fixture is `without`, by the names that it gives them.
    pub const OPTIONAL: [(&str, &[Self]); 4] = [
        ("thermistors", &[Self::Thermistors]),
        ("source", &[Self::Source]),
        ("load", &[Self::Load, Self::VbuspLoad]),
        (
            "gauge-tap",
            &[Self::GaugeTap, Self::Switch(Switch::HoldGauge1), Self::Switch(Switch::HoldGauge2)],
        ),
    ];

    /// What a rig file may say that an operator does `by_hand`, likewise.
    pub const BY_HAND: [(&str, &[Self]); 3] = [
        ("thermistors", &[Self::Thermistors]),
        ("load.bus", &[Self::Load]),
        ("load.vbusp", &[Self::VbuspLoad]),
    ];

    /// What it takes to carry out a command.
    pub fn of(command: &Command) -> Option<Self> {
        Some(match *command {
            Command::Cells(_) => Self::Cells,
            Command::CellLimit(..) => Self::CellLimits,
            Command::Pulse(..) | Command::AuxPulse(..) => Self::Edges,
            Command::Thermistor(..) => Self::Thermistors,
            Command::Source(_) => Self::Source,
            Command::Load(Load::Bus, _) => Self::Load,
            Command::Load(..) => Self::VbuspLoad,
            Command::Aux(number, _) => Self::Aux(number),
            Command::Read(_) => Self::Measuring,
            Command::I2c { bus: I2cBus::Opd, .. } => Self::Opd,
            Command::I2c { .. } => Self::GaugeTap,
            Command::Switch(switch, _) => Self::Switch(switch),
            Command::Console(_) => Self::Console,
            Command::Mil { .. } => Self::Mil1553,
            _ => return None,
        })
    }

    /// Why a test that needs it is skipped on a bench without it.
    pub fn lacking(self) -> String {
        let what = match self {
            Self::Cells => return "it needs emulated cells, and this card's are live".into(),
            Self::CellLimits => "limit the cells' current",
            Self::Thermistors => "set the thermistors",
            Self::Source => "feed current into the bus",
            Self::Load => "draw current",
            Self::VbuspLoad => "draw current from VBUSP",
            Self::Aux(number) => &format!("drive aux{number}"),
            Self::Switch(Switch::HoldGauge1 | Switch::HoldGauge2) => "hold a gauge's bus low",
            Self::Switch(Switch::InhibitBus | Switch::InhibitCells) => "press the inhibits",
            Self::Switch(switch) => &format!("work the `{switch}` switch"),
            Self::Measuring => "measure",
            Self::Edges => "time a signal's edges",
            Self::Levels => "see any signal",
            Self::Opd => "switch the device on and off",
            Self::GaugeTap | Self::TapByProbe => "reach the gauges' buses",
            Self::Console => "reach the device's console",
            Self::Mil1553 => "reach the device on MIL-STD-1553B",
            Self::Can => "reach the device on CAN",
            Self::Debug => "reach the MCU through a debug probe",
        };
        format!("this bench cannot {what}")
    }
}
