//! Teaching the gauges their cells: full charges and discharges until both reach learn stage 7.
//! `docs/learning.md` is the procedure.

mod address;
mod cycles;
mod guard;
mod plan;
mod power;
mod prompt;
mod scpi;

pub use address::Address;
pub(crate) use cycles::Learner;
#[cfg(test)]
pub(crate) use cycles::refuse_fixture_thermistors;
pub use plan::{Learning, News, Phase};
pub(crate) use power::Power;
