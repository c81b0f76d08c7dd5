//! A lab's own equipment in place of the fixture board: instruments, I2C bridges, GPIO lines and a
//! serial console.
//!
//! A [`Controller`] answers the fixture's protocol with that equipment, so nothing above it changes.
//! On a rig it runs in a process of its own, the guardian, which outlives a runner that is killed.

mod cells;
mod checks;
mod config;
mod controller;
mod guardian;
mod guardian_link;
mod host;
mod links;
mod names;
mod offers;
mod operator;
mod outputs;
mod readings;
mod real;
mod safe;
mod scpi;
mod standby;
mod wire;

pub use config::{Bridge, Connection, Instrument, Lab, Line, OffWrite};
pub use controller::{Controller, Said};
pub use guardian::guard_if_asked;
pub use guardian_link::{GuardianLink, Standby};
pub use links::Links;
pub use operator::{ByHand, Operator, Terminal};
pub use real::{BridgeReply, BridgeRequest, RealLinks};
pub use standby::SwitchOff;
pub use wire::Wire;
