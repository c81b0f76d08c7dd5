//! A battery system under test, and how its terminals are wired to the fixture.

mod describe;
mod mil1553;
mod wiring;

pub(crate) use describe::Role;
pub use describe::{Device, Terminal};
pub use mil1553::{MilBus, RemoteTerminal, Status, Transport};
pub(crate) use wiring::{Port, Wiring};
