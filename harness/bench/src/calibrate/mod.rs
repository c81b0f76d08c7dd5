//! Calibrating the fixture's four cell voltages against a meter, on the loop-back plug.

mod fit;
mod meter;
mod operator;
mod procedure;
mod typed;

pub use meter::Meter;
pub use operator::Operator;
pub use procedure::{Failure, Reference, calibrate};
pub use typed::parse_volts;
