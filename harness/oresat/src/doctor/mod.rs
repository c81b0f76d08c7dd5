//! Finding out what is attached, and whether a rig is sound.

mod checkup;
mod crossed;
mod equipment;
mod finding;
mod loopback;
mod self_test;
mod survey;

pub use checkup::{examine_bench, examine_setup};
pub use finding::Findings;
pub use finding::{Finding, Health};
pub use self_test::self_test;
pub use survey::Survey;
