//! Hardware-in-the-loop tests for battery electronics.
//!
//! A test is an `async fn` that takes a [`Bench`]. It applies stimuli, takes [`Reading`]s, and has
//! them judged against the limits file with [`Bench::check`]. It cannot tell a rig from the twin.
//! [`prelude`] has nearly all that a test needs. A [`Device`] describes a battery system, and a [`Suite`]
//! of them gives the command line, the nextest adapter and the dashboard.
//!
//! This is a whole test, for a board that cuts its load when its battery is low. `docs/adding-a-device.md`
//! walks through a crate like it.
//!
//! ```
//! use batt_harness::prelude::*;
//! use batt_harness::{Device, Suite, Terminal};
//!
//! const LIMITS: &str = r#"
//! [[requirement]]
//! id = "CUT-1"
//! text = "The load is off at 2.5 V."
//! limit.load_on = { is = "no", source = "Its datasheet" }
//! "#;
//! const TERMINALS: &[Terminal] = &[
//!     Terminal::output("battery", Unit::Volt, [0.0, 3.7, 4.2], "cell1"),
//!     Terminal::signal("load", "vbusp"),
//! ];
//!
//! async fn cuts(bench: &mut Bench) -> Outcome {
//!     bench.step("Set the battery to 2.5 V");
//!     bench.set("battery", volts(2.5)).await?;
//!     bench.wait(Duration::from_secs(1)).await?;
//!     let is_on = bench.is_on(bench.signal("load")?).await?;
//!     bench.check("load_on", Reading::yes_no(is_on), "CUT-1.load_on").map(drop)
//! }
//!
//! fn cases() -> Vec<Case> {
//!     vec![Case::new("cutoff::cuts", &["CUT-1"], &[Need::Edges], cuts)]
//! }
//!
//! static CUTOFF: Device = Device::new("cutoff", "Cutoff board", TERMINALS, LIMITS, cases);
//! static SUITE: Suite = Suite::new(&[&CUTOFF]);
//! # assert!(CUTOFF.limits().unwrap().find("CUT-1.load_on").is_some());
//! // In `main`: SUITE.command_line()
//! ```

pub use batt_bench::device::{MilBus, RemoteTerminal, Status, Terminal, Transport};
pub use batt_bench::event_loop::{Edge, Mark};
pub use batt_bench::measure::Search;
pub use batt_can::canopen::{Emergency, Heartbeat, Nmt, NodeState, SdoAbort, Tpdo};
pub use batt_core::{BenchError, Outcome, Reading, Stop, units};
#[cfg(feature = "dashboard")]
pub use batt_dashboard::dashboard;
pub use batt_oresat::bench::{Bench, CutPoint, Inhibit, Thermistor};
pub use batt_oresat::card::{Cell, Cells, ControlPin, Entry, Field, History, Pack, Slot, reported};
pub use batt_protocol::Signal;
pub use batt_runner::Suite;
pub use batt_runner::run::{Case, Device, Need};

/// What nearly every test case uses.
pub mod prelude {
    pub use std::time::Duration;

    pub use crate::units::*;
    pub use crate::{
        Bench, Case, Cell, Cells, ControlPin, CutPoint, Entry, History, Mark, Need, Outcome, Pack,
        Reading, Search, Signal, Stop, Thermistor, reported,
    };
}

/// What a model of a device is written with. [`Device::with_twin`] takes the result.
pub mod twin {
    pub use batt_mcu::CanFrame;
    pub use batt_protocol::{Channel, Load, Switch};
    pub use batt_twin::{Delayed, Design, Fault, Inputs, Model, Part, Values, above, below};
}
