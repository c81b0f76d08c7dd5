//! The rig file: which cards are attached, and through what.

mod device;
mod draft;
mod file;
mod lock;
mod raw;

pub(crate) use device::DeviceConfig;
pub(crate) use draft::Draft;
pub(crate) use file::{Calibration, CardConfig, ProbeAddress, Rig};
pub(crate) use lock::CardLock;
