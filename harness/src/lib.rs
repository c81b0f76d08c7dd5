//! The bench that a batt-hil test drives.
//!
//! A test is an `async fn` that takes a [`Bench`]. It applies stimuli, takes [`Reading`]s, and has
//! them judged against the limits file with [`Bench::check`]. It cannot tell a rig from the twin.
//! [`prelude`] has nearly all that a test needs, and [`Device`] describes a new battery system.

mod bench;
mod card;
mod check;
mod device;
mod doctor;
mod image;
mod learn;
mod link;
mod live;
mod measure;
mod probe;
mod profile;
mod rig;
mod run;
mod sim;
mod telemetry;
#[cfg(test)]
mod tests;
mod wires;

pub use batt_can::canopen::{Emergency, Heartbeat, Nmt, NodeState, SdoAbort, Tpdo};
pub use batt_core::{BenchError, Outcome, Reading, Stop, units};
pub use batt_protocol::Signal;
pub use bench::{Bench, CutPoint, Inhibit, Mark, Thermistor};
pub use card::{Cell, Cells, ControlPin, Entry, Field, History, Pack, Slot, reported};
pub use device::{Device, MilBus, RemoteTerminal, Status, Terminal, Transport};
pub use measure::{Edge, Search};
pub use run::{Case, Need};

/// What nearly every test case uses.
pub mod prelude {
    pub use std::time::Duration;

    pub use crate::{
        Bench, Case, Cell, Cells, ControlPin, CutPoint, Entry, History, Mark, Need, Outcome, Pack,
        Reading, Search, Signal, Stop, Thermistor, reported,
    };
    pub use batt_core::units::*;
}

/// What `batt-hil` and `batt-tui` are built from. It is no part of the API, and any release may change it.
#[doc(hidden)]
pub mod internal {
    macro_rules! lend {
        ($($module:ident),*) => {
            $(pub mod $module {
                pub use crate::$module::*;
            })*
        };
    }
    lend!(learn, live, run, telemetry);
    pub use crate::check::check_log;
}
