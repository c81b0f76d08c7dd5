//! The three cables to a bench, and its clock. Everything above this is the same for rig and twin.

pub mod can;
mod interface;
mod link_kind;
pub mod probe;
mod rig;
mod serial;
mod socket;
mod tap;

pub use can::CanPort;
pub use interface::{Cables, FixtureLink, Incoming, Insight, Job, ProbeOpener};
pub use probe::ProbeAddress;
pub use rig::RigCables;
pub use serial::SerialPort;
pub(crate) use serial::open_tty;
pub use socket::Socket;
pub use tap::Tap;
