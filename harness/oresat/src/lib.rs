//! All that batt-hil knows of the OreSat battery card: its bench, its telemetry and history page, its
//! firmwares' profiles, its twin, and how its gauges learn their cells.
//!
//! Test authors use `batt-harness`. What that crate does not export may change in any release.
#![expect(
    missing_docs,
    reason = "what `batt-harness` exports is documented, and the rest is internal"
)]

pub mod accept;
pub mod bench;
pub mod card;
pub mod check;
pub mod correlate;
pub mod doctor;
pub mod learn;
pub mod sim;
pub mod telemetry;
#[cfg(test)]
mod tests;

/// What nearly all work with the card uses.
pub mod prelude {
    pub use std::time::Duration;

    pub use batt_bench::event_loop::Mark;
    pub use batt_bench::measure::Search;
    pub use batt_core::units::*;
    pub use batt_core::{Outcome, Reading, Stop};
    pub use batt_protocol::Signal;

    pub use crate::bench::{Bench, CutPoint, Thermistor};
    pub use crate::card::{Cell, Cells, ControlPin, Entry, History, Pack, reported};
}
