//! Opening the twin as a bench. No other module of the harness may use it.

mod config;
mod device;
mod flash_file;
mod serve;
mod socket;
mod wires;

pub use batt_twin::Fault;
pub(crate) use config::TwinConfig;
pub use config::faults_of;
pub use flash_file::FlashFile;
pub use serve::Served;
pub(crate) use serve::Server;
pub(crate) use socket::open_served_probe;
#[cfg(test)]
pub(crate) use wires::Shared;
pub(crate) use wires::TwinWires;
