//! The rig file: which cards are attached, and through what.

mod file;
mod lock;

pub(crate) use file::{CardConfig, ProbeAddress, Rig};
pub(crate) use lock::CardLock;
