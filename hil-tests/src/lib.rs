//! The test suites. For each device, one list of cases serves both nextest and `batt-hil run`.
//!
//! A test author adds to this crate, and calls only `batt_harness`. What it exports is for `batt-hil` and
//! `batt-tui`, and any release may change it.

mod cases;
mod devices;
mod output;
mod start;
mod suites;

#[doc(hidden)]
pub use {
    output::{explain, history_lines, shout, table},
    start::{device_names, new_run_id, print_completions, start_tracing},
    suites::{DEVICES, ORESAT, choose_device, learn_limits, log_limits},
};
