//! Running test cases: what `batt-hil run` and the nextest binary share.

mod case;
mod execute;
mod options;
mod plan;
mod signals;

pub use case::{Case, Need};
pub use execute::Claim;
pub use options::Options;
pub use plan::{Run, Target};
pub use signals::{catch_signals, interruption};
