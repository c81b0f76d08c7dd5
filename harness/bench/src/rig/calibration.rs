//! A fixture's calibration.

use batt_protocol::Channel;
use jiff::civil::Date;

#[derive(Clone, Debug, PartialEq)]
pub struct Calibration {
    pub id: String,
    pub due: Date,
    /// A reading is corrected to `reading × gain + offset`.
    pub corrections: Vec<(Channel, f64, f64)>,
}
