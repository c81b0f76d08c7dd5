//! The rig file: which cards are attached, and through what.

mod draft;
mod file;
mod lock;

pub(crate) use draft::Draft;
pub(crate) use file::{CardConfig, ProbeAddress, Rig};
pub(crate) use lock::CardLock;
