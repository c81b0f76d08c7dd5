//! [`Bench`]: the generic bench, and all that is particular to the card. Each file adds one group of methods.

mod any_device;
mod borrow;
mod clock;
mod custody;
mod flight;
mod gauge;
mod gauge_copy;
mod gauge_loan;
mod history;
mod lab;
mod lifecycle;
mod opd;
mod pins;
mod power_cut;
mod saved;
mod sense;
mod state;
mod stimulus;
mod telemetry;

pub use lab::{fit_lab, lab_offers};
pub use opd::overrides_breaker;
pub use power_cut::CutPoint;
pub use saved::{Part, Saved};
pub use state::{Bench, CARD_DRAW, CARD_POWER, CardSetup, Custody};
pub(crate) use stimulus::FULL_BUS;
pub use stimulus::{Inhibit, Thermistor, thermistor_celsius};
