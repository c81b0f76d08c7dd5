//! A device's terminals, and how they are wired to the fixture.

mod mil1553;
mod terminal;
mod wiring;

pub use mil1553::{MilBus, RemoteTerminal, Status, Transport};
pub use terminal::{Terminal, TerminalKind};
pub use wiring::{Port, Wiring};
