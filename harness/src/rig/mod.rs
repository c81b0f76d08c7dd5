//! The rig file: which cards are attached, and through what.

mod config;
mod device;
mod draft;
mod file;
mod lock;
mod raw;

pub(crate) use config::{Calibration, CardConfig, ProbeAddress, Rig};
pub(crate) use device::DeviceConfig;
pub(crate) use draft::Draft;
pub(crate) use lock::CardLock;
