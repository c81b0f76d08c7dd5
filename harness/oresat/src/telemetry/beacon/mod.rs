//! The radio beacons in which a satellite sends its battery's values down.

mod built_in;
mod layout;
mod reception;
mod xml;
mod xtce;

pub(super) use built_in::built_in;
pub(super) use layout::{Heard, Layout, identify};
pub(super) use reception::Reception;
pub(super) use xtce::from_xtce;
