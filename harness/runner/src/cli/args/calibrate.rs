//! The arguments of `batt-hil calibrate`.

use std::path::PathBuf;

use batt_bench::instrument::Port;
use clap::Args;
use jiff::civil::Date;

#[derive(Debug, Args)]
pub struct CalibrateArgs {
    /// The rig file, which gets the corrections
    #[arg(long, value_name = "FILE", env = "BATT_RIG")]
    pub rig: PathBuf,
    /// Which fixture, if the rig has several: its card's serial, or its own
    #[arg(long, value_name = "SERIAL", env = "BATT_CARD")]
    pub card: Option<String>,
    /// A SCPI meter's model, such as keysight-34461a, or its file [default: type the readings]
    #[arg(long, value_name = "MODEL", requires = "address")]
    pub meter: Option<String>,
    /// Where that meter is: HOST:PORT, /dev/PORT[@BAUD] or /dev/usbtmcN
    #[arg(long, value_name = "ADDRESS", requires = "meter")]
    pub address: Option<Port>,
    /// The certificate's id [default: CAL- and today's date]
    #[arg(long, value_name = "TEXT", value_parser = id)]
    pub id: Option<String>,
    /// The last day that the calibration is good, in UTC [default: a year from today]
    #[arg(long, value_name = "YYYY-MM-DD", value_parser = date)]
    pub due: Option<Date>,
}

fn id(text: &str) -> Result<String, &'static str> {
    let text = text.trim();
    let is_plain = batt_core::printable(text) == text && text != batt_bench::rig::Draft::UNKNOWN;
    let is_sound = is_plain && (1..=80).contains(&text.chars().count());
    is_sound.then(|| text.to_owned()).ok_or("it must be one line of 1 to 80 characters")
}

fn date(text: &str) -> Result<Date, &'static str> {
    let date = Some(text.trim()).filter(|text| text.len() == 10).and_then(|text| text.parse().ok());
    date.ok_or("it must be a date, written like 2027-06-30")
}
