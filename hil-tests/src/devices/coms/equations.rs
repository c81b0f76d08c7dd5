//! The battery, by Koo and Ra, "Minimum battery energy in the survival mode for the COMS spacecraft".
//!
//! `docs/devices.md` says what is assumed where that paper is unclear.

use batt_harness::prelude::*;

use super::steps::Trigger;

pub const CELLS_IN_PARALLEL: f64 = 5.0;
/// A module's bypass switch and its two contacts.
const BYPASS_OHMS: f64 = 135e-6;
/// The current in one cell at which equation 1 holds.
const EQUATION_1_AMPS: f64 = 22.0;

/// A cell's age sets its resistance and its nameplate energy.
#[derive(Clone, Copy)]
pub struct Age {
    resistance: f64,
    nameplate_wh: f64,
}

pub const NEW: Age = Age { resistance: 1.0, nameplate_wh: 138.0 };
pub const OLD: Age = Age { resistance: 1.2, nameplate_wh: 125.0 };

/// Equation 1. Above its current, the resistance falls by the power law of equation 2.
fn cell_ohms(discharge: Amps, temperature: Celsius) -> f64 {
    let t = temperature.value();
    let times_the_current = (discharge.value() / CELLS_IN_PARALLEL / EQUATION_1_AMPS).max(1.0);
    (0.0058 * t * t - 0.4731 * t + 13.265) * 1e-3 * times_the_current.powf(-0.7488)
}

/// The open-circuit voltage behind a module's terminals.
pub fn open_circuit(trigger: Trigger, temperature: Celsius, age: Age) -> Reading<Volts> {
    let cell = cell_ohms(trigger.discharge.value, temperature) * age.resistance;
    trigger.terminals + trigger.discharge.convert(volts(cell / CELLS_IN_PARALLEL + BYPASS_OHMS))
}

/// A straight line through 80 % at 3.49 V and 70 % at 3.57 V.
pub fn depth_of_discharge(open_circuit: Reading<Volts>) -> Reading<Percent> {
    let above_80_percent = open_circuit - Reading::exact(volts(3.49));
    Reading::exact(percent(80.0)) - above_80_percent.convert(percent(10.0 / 0.08))
}

/// What a full cell holds at a temperature.
pub fn full_cell_wh(temperature: Celsius) -> f64 {
    24.13 * temperature.value().ln() + 56.72
}

/// Equation 6 for a new cell and equation 7 for an old one, as a share of a full cell.
pub fn energy_left(
    open_circuit: Reading<Volts>,
    temperature: Celsius,
    age: Age,
) -> Reading<Percent> {
    let used = depth_of_discharge(open_circuit) * (age.nameplate_wh / full_cell_wh(temperature));
    Reading::exact(percent(100.0)) - used
}
