//! What an operator can do to the bench.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use batt_core::units::{Amps, Volts};
use batt_oresat::bench::Thermistor;
use batt_oresat::card::Cell;
use batt_runner::run::Case;

/// Something to do, in turn after whatever was asked before it.
#[derive(Clone)]
#[non_exhaustive]
pub enum Action {
    /// From the safe state to a running card, with its cells at their nominal voltage.
    PowerUp,
    /// Moves cells to a voltage.
    Cells {
        /// Which.
        cells: Vec<Cell>,
        /// Where to.
        voltage: Volts,
        /// Whether a lone cell's sibling moves the other way, so that the packs stay level.
        level: bool,
        /// The length of the ramp, or zero for a step.
        over: Duration,
    },
    /// Sets thermistors. Only a temperature can be ramped.
    Thermistors(Vec<Cell>, Thermistor, Duration),
    /// Feeds the bus.
    Source(Amps),
    /// Loads the bus. Zero turns both the source and the load off.
    Load(Amps),
    /// Loads VBUSP.
    Vbusp(Amps),
    /// Switches the card through the OPD.
    Opd(bool),
    /// Pulses CB-RESET.
    ResetBreaker,
    /// Resets the MCU.
    ResetCard,
    /// Flashes an image and boots it.
    Flash(PathBuf),
    /// Reads an object, or writes these bytes to it.
    Sdo(u16, u8, Option<Vec<u8>>),
    /// Reads the history page.
    ReadHistory,
    /// Runs a case on the firmware that is on the card, and leaves the bench safe.
    Test(Arc<Case>),
}
