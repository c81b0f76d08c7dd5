//! Teaching the gauges their cells: full charges and discharges until both reach learn stage 7.
//! `docs/learning.md` is the procedure. `accept` borrows its phases and its guards.

mod channel;
mod figures;
mod guard;
mod instrument;
mod nv;
mod phase;
mod plan;
mod power;
mod procedure;
mod prompt;
mod scpi;

pub use batt_bench::instrument::{Address, Port};
pub(crate) use figures::time_for;
pub(crate) use guard::{Sample, extremes};
pub(crate) use phase::Flow;
pub use plan::{Learning, News, Phase};
use power::Power;
pub use procedure::Learner;
#[cfg(test)]
pub(crate) use {procedure::refuse_fixture_thermistors, prompt::Prompts};
