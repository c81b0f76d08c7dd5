//! The rig file: which cards are attached, and through what.

mod calibration;
mod config;
mod device;
mod draft;
mod equipment;
mod equipment_file;
mod file;
mod raw;

pub use calibration::Calibration;
pub use config::{CardConfig, Rig};
pub use device::DeviceConfig;
pub use draft::{Draft, DraftEquipment, DraftInstrument};
pub use equipment::{Equipment, Mounting};
pub use file::check_serial;
