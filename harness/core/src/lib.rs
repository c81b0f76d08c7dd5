//! What every other layer of batt-hil shares: units, readings, limits, verdicts, the run record, and
//! errors. It knows of no hardware and no device.
//!
//! Test authors use `batt-harness`. What that crate does not export may change in any release.

pub mod cancel;
pub mod error;
pub mod files;
pub mod input;
mod judge;
mod limits;
mod reading;
mod recent;
pub mod record;
#[cfg(test)]
mod tests;
pub mod units;
mod verdict;

pub use error::{BenchError, Outcome, Stop};
pub use input::{InputError, printable};
pub use judge::Judge;
pub use limits::{Figure, Limit, Limits, Requirement};
pub use reading::Reading;
pub use recent::Recent;
pub use verdict::{Bound, Verdict};
