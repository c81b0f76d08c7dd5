//! The `batt-hil` binary, run as a user runs it.

mod acceptance;
mod correlate;
mod decode;
mod devices;
mod equipment;
mod history;
mod images;
mod instruments;
mod learning;
mod learning_instruments;
mod limits;
mod live_cells;
mod measuring;
mod plug;
mod profiles;
mod reports;
mod support;
mod trends;
mod usage;
mod wording;
