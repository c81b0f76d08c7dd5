//! Opening the twin as a bench. No other module of the harness may use it.

mod config;
mod socket;
mod wires;

pub(crate) use config::TwinConfig;
pub(crate) use socket::open_served_probe;
pub(crate) use wires::TwinWires;
