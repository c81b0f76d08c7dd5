//! Running test cases: what `batt-hil run` and the nextest binary share.

mod case;
mod execute;
mod images;
mod options;
mod plan;
mod signals;
mod target;
mod tools;

pub use case::{Case, Need};
pub use execute::Claim;
pub use options::Options;
pub use plan::Run;
pub use signals::{catch_signals, interruption};
pub use target::Target;
pub use tools::Errand;

pub use crate::doctor::{Finding, Health, Survey};
pub use crate::sim::{Fault, Served, faults_of};
pub(crate) use execute::{run_and_close, runtime};
