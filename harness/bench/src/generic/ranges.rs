//! Keeping every command to a device other than the card within its terminals' ranges.

use batt_core::units::{Amps, Quantity, amps};
use batt_core::{BenchError, Outcome};

use super::loading::device_limit_for;
use crate::device::{Port, TerminalKind, Wiring};

use batt_protocol::{Command, Micro};

/// The current limit that a device's cell channels begin with.
pub(super) const CELL_LIMIT: Amps = amps(0.6);

/// Refuses a command that drives a channel outside its terminal's range, or one that has no
/// terminal. Switching an output off always passes.
pub(super) fn refuse_out_of_range(wiring: &Wiring, command: &Command) -> Outcome {
    let drive = |port, value| check_output(wiring, port, value);
    let checked = match *command {
        Command::Cells(cells) | Command::Pulse(_, cells) => (cells.0.iter().enumerate())
            .try_for_each(|(cell, value)| value.map_or(Ok(()), |v| drive(Port::Cell(cell), v))),
        Command::Aux(number, Some(value)) | Command::AuxPulse(number, _, value) => {
            drive(Port::Aux(number), value)
        }
        Command::Load(load, current) if current != Micro(0) => drive(Port::Load(load), current),
        Command::Switch(switch, true) => drive(Port::Switch(switch), Micro::from_units(1.0)),
        Command::CellLimit(_, limit) => check_cell_limit(wiring, limit),
        Command::Source(Some(_)) | Command::Thermistor(..) => Err(NO_TERMINAL.into()),
        _ => Ok(()),
    };
    Ok(checked.map_err(|why| BenchError::Test(format!("`{command}` was refused: {why}")))?)
}

const NO_TERMINAL: &str =
    "it drives a channel that is none of this device's terminals; use `set` with a terminal's name";

fn check_output(wiring: &Wiring, port: Port, value: Micro) -> Result<(), String> {
    let wired = wiring.0.iter().find(|(_, wired)| *wired == port);
    let Some((name, TerminalKind::Output { unit, least, most, .. })) =
        wired.map(|(terminal, _)| (terminal.name, terminal.kind))
    else {
        return Err(NO_TERMINAL.into());
    };
    if (Micro::from_units(least)..=Micro::from_units(most)).contains(&value) {
        return Ok(());
    }
    Err(format!("`{name}` takes {}", unit.format_limits(Some(least), Some(most))))
}

/// The limit may rise only as far as the device's own load terminals can need.
fn check_cell_limit(wiring: &Wiring, limit: Micro) -> Result<(), String> {
    let loads = wiring.0.iter().map(|(terminal, port)| match (terminal.kind, port) {
        (TerminalKind::Output { most, .. }, Port::Load(_)) => most,
        _ => 0.0,
    });
    let highest = device_limit_for(amps(loads.sum())).value().max(CELL_LIMIT.value());
    if limit <= Micro::from_units(highest) {
        return Ok(());
    }
    Err(format!("this device's loads need a cell limit of at most {}", amps(highest)))
}
