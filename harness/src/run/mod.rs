//! Running test cases: what `batt-hil run` and the nextest binary share.

mod case;
mod check_out;
mod execute;
mod images;
mod options;
mod plan;
mod target;
mod tools;

pub use case::{Case, Need};
pub use check_out::Queued;
pub use execute::Claim;
pub use options::Options;
pub use plan::Run;
pub use target::Target;
pub use tools::Errand;

pub use crate::doctor::{Finding, Health, Survey};
pub use crate::sim::{Fault, FlashFile, Served, faults_of};
pub(crate) use execute::{run_and_close, runtime};
