//! The rig file: which cards are attached, and through what.

mod calibration;
mod config;
mod device;
mod draft;
mod file;
mod lock;
mod raw;

pub use calibration::Calibration;
pub use config::{CardConfig, Rig};
pub use device::DeviceConfig;
pub use draft::Draft;
pub use lock::CardLock;
