//! The bench that a batt-hil test drives.
//!
//! A test is an `async fn` that takes a [`Bench`]. It applies stimuli, takes [`Reading`]s, and has
//! them judged against the limits file with [`Bench::check`]. It cannot tell a rig from the twin.
//! [`prelude`] has all that a test needs, and [`run`] has what a runner needs.

mod bench;
mod canopen;
mod card;
mod check;
mod doctor;
mod error;
mod image;
mod input;
pub mod learn;
mod limits;
mod link;
pub mod live;
pub mod logs;
mod measure;
mod probe;
mod profile;
pub mod record;
pub mod report;
mod rig;
pub mod run;
mod sim;
pub mod telemetry;
#[cfg(test)]
mod tests;
pub mod units;
mod wires;

pub use batt_protocol::Signal;
pub use bench::{Bench, CutPoint, Inhibit, Mark, Thermistor};
pub use canopen::{Emergency, Heartbeat, Nmt, NodeState, SdoAbort, Tpdo};
pub use card::{Cell, Cells, ControlPin, Entry, Field, History, Pack, Slot, reported};
pub use error::{BenchError, Outcome, Stop};
pub use input::{InputError, printable, suggestion};
pub use limits::{Limit, Limits, Requirement};
pub use measure::{Edge, Reading, Search};

/// Everything that a test case uses.
pub mod prelude {
    pub use std::time::Duration;

    pub use crate::run::{Case, Need};
    pub use crate::units::*;
    pub use crate::{
        Bench, Cell, Cells, ControlPin, CutPoint, Entry, History, Mark, Outcome, Pack, Reading,
        Search, Signal, Stop, Thermistor, reported,
    };
}
