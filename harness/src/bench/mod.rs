//! [`Bench`]: one card on one fixture, for the length of one test. Each file adds one group of methods.

mod borrow;
mod clock;
mod custody;
mod debug;
mod figures;
mod gauge;
mod history;
mod judging;
mod lifecycle;
mod node;
mod opd;
mod overload;
mod plotting;
mod power_cut;
mod ranges;
mod saved;
mod sense;
mod state;
mod stimulus;
mod terminals;
mod watched;

pub(crate) use custody::Custody;
pub(crate) use opd::overrides_breaker;
pub use power_cut::CutPoint;
pub(crate) use saved::{Part, Saved};
pub(crate) use sense::corrected;
pub(crate) use state::Setup;
pub use state::{Bench, Mark};
pub(crate) use stimulus::{FULL_BUS, thermistor_celsius};
pub use stimulus::{Inhibit, Thermistor};
