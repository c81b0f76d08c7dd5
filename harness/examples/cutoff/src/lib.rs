//! An undervoltage cutoff for one cell, with a CANopen heartbeat.

mod cases;
mod twin;

use batt_harness::units::Unit;
use batt_harness::{Device, Suite, Terminal};

const TERMINALS: &[Terminal] = &[
    Terminal::output("battery", Unit::Volt, [0.0, 3.7, 4.2], "cell1"),
    Terminal::input("battery_voltage", Unit::Volt, "cell1.v"),
    Terminal::signal("load", "vbusp"),
];

static CUTOFF: Device =
    Device::new("cutoff", "Cutoff board", TERMINALS, include_str!("../limits.toml"), cases::cases)
        .with_can(12)
        .with_twin(&twin::DESIGN);

/// What the command line, the live view and nextest all run.
pub static SUITE: Suite = Suite::new(&[&CUTOFF]);
