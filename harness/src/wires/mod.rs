//! The three cables to a bench, and its clock. Everything above this is the same for rig and twin.

pub(crate) mod can;
mod interface;
pub(crate) mod probe;
mod rig;
mod serial;
mod tap;

pub(crate) use can::CanPort;
pub(crate) use interface::{Incoming, Job, ProbeOpener, Wires};
pub(crate) use rig::RigWires;
pub(crate) use serial::SerialPort;
pub(crate) use tap::Tap;
