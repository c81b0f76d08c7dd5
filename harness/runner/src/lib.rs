//! Running a suite: choosing its benches, keeping its record, the command line and the nextest adapter.
//!
//! Test authors use `batt-harness`. What that crate does not export may change in any release.

mod cli;
mod nextest;
pub mod output;
pub mod run;
pub mod start;
mod suite;

pub use suite::Suite;
