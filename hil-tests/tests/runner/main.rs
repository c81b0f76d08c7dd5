//! The `batt-hil` binary, run as a user runs it.

mod decode;
mod history;
mod images;
mod measuring;
mod reports;
mod support;
mod usage;
