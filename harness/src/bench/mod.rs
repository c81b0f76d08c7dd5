//! [`Bench`]: one card on one fixture, for the length of one test. Each file adds one group of methods.

mod debug;
mod gauge;
mod history;
mod judge;
mod lifecycle;
mod node;
mod opd;
mod plotting;
mod sense;
mod state;
mod stimulus;
mod watched;

pub(crate) use judge::Judge;
pub(crate) use sense::corrected;
pub(crate) use state::Setup;
pub use state::{Bench, Mark};
pub(crate) use stimulus::thermistor_celsius;
pub use stimulus::{Inhibit, Thermistor};
