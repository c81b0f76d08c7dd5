//! What is asked of a learning run, and what it tells as it goes.

use std::time::Duration;

use batt_core::InputError;
use batt_core::units::{Amps, Volts, amps};

use super::Address;

/// Both packs' rating.
const MOST: Amps = amps(2.5);
/// Less could not be told from the end of a charge.
const LEAST: Amps = amps(0.3);

/// How to cycle the packs. Currents are of the bus, and so shared by both.
#[derive(Clone, Debug)]
pub struct Learning {
    /// The supply's current limit.
    pub charge: Amps,
    /// The load's current.
    pub discharge: Amps,
    /// An SCPI supply and load. Without them the fixture does both jobs.
    pub instruments: Option<(Address, Address)>,
    /// The permission to answer yes when the firmware offers to spend an NV write.
    pub write_nv: bool,
}

/// Which way the current goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "the names are the documentation")]
pub enum Phase {
    Charge,
    Discharge,
}

/// Something for whoever attends the run.
#[derive(Clone, Debug, PartialEq)]
pub enum News {
    /// A sentence to keep on the screen, and the time since the start.
    Event(Duration, String),
    /// The latest readings.
    Status {
        /// From 1. The first charge is cycle 0.
        cycle: usize,
        /// What is being done.
        phase: Phase,
        /// The lowest cell and the highest.
        cells: [Volts; 2],
        /// Into each pack.
        currents: [Amps; 2],
        /// Since the start.
        elapsed: Duration,
        /// An estimate, which the first cycle's times correct.
        remaining: Duration,
    },
}

impl Learning {
    /// The name of its test in the record.
    pub const NAME: &str = "gauge::learn";

    /// `origin` is the flag or the figure that gave it.
    pub(crate) fn check_current(origin: &str, current: Amps) -> Result<(), InputError> {
        if !(LEAST..=MOST).contains(&current) {
            let cause = format!("must be from {LEAST} to {MOST}, not {current}");
            return Err(InputError::new(origin, cause));
        }
        Ok(())
    }

    /// Refuses what could not be done safely, before any hardware is touched.
    pub fn check(&self, live_cells: bool, simulated: bool) -> Result<(), InputError> {
        Self::check_current("--charge", self.charge)?;
        Self::check_current("--discharge", self.discharge)?;
        if !live_cells {
            let cause = "only real cells can be cycled, and this card's are emulated: set `cells = \"live\"`";
            return Err(InputError::new("--rig", cause));
        }
        let Some((supply, load)) = &self.instruments else { return Ok(()) };
        if supply.port == load.port {
            return Err(InputError::new("--load", "is the supply's address too"));
        }
        match [supply, load].into_iter().find(|address| !address.port.could_be_a_mock()) {
            Some(real) if simulated => Err(InputError::new(
                real,
                "may be a real instrument, which the twin must not switch: name a rig with --rig, or a mock on loopback",
            )),
            _ => Ok(()),
        }
    }
}
