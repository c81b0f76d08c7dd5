//! The rig file: which cards are attached, and through what.

mod calibration;
mod config;
mod device;
mod draft;
mod equipment;
mod equipment_file;
mod file;
mod fixture_entry;
mod raw;
mod recalibration;

pub use calibration::Calibration;
pub use config::{CardConfig, Rig};
pub use device::DeviceConfig;
pub use draft::{Draft, DraftEquipment, DraftInstrument};
pub use equipment::{Equipment, Mounting};
pub use file::check_serial;
pub use fixture_entry::FixtureEntry;
