//! The arguments of the commands that read logs and records.

use std::path::PathBuf;

use batt_core::InputError;
use batt_oresat::telemetry::{Decoder, Dictionary};
use clap::{Args, ValueEnum};

use super::{DeviceArgs, LimitsArgs};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
pub enum ValueFormat {
    /// Columns time_s, node, signal, value and unit
    #[default]
    Csv,
    /// A JSON object to a line, with the same names
    Jsonl,
}

#[derive(Debug, Args)]
pub struct LogArgs {
    /// A CAN log (candump, ASC, BLF, TRC, CSV or pcap) or a log of beacons, or - for standard input
    pub log: PathBuf,
    /// An EDS or DCF file, or for beacons an XTCE [default: OreSat's own]
    #[arg(long, value_name = "FILE")]
    pub od: Option<PathBuf>,
    /// Decode only this node, such as 4 or 0x04 [default: every battery card found]
    #[arg(long, value_name = "ID", value_parser = batt_oresat::telemetry::parse_node)]
    pub node: Option<u8>,
}

#[derive(Debug, Args)]
pub struct DecodeArgs {
    #[command(flatten)]
    pub source: LogArgs,
    /// How to print the values
    #[arg(long, value_enum, default_value_t)]
    pub format: ValueFormat,
}

#[derive(Debug, Args)]
pub struct CheckArgs {
    #[command(flatten)]
    pub source: LogArgs,
    /// Write the record to this folder, for `report` and `diff`
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    #[command(flatten)]
    pub limits: LimitsArgs,
    /// A file of findings that have been accepted
    #[arg(long, value_name = "FILE")]
    pub waivers: Option<PathBuf>,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum ReportFormat {
    /// One self-contained page, which prints well
    Html,
    /// Markdown, to commit and to diff
    Md,
    /// JUnit XML, for CI
    Junit,
}

#[derive(Debug, Args)]
pub struct ReportArgs {
    /// The folders of runs of one firmware and of stages of acceptance, or one log
    #[arg(value_name = "DIR", required = true)]
    pub folders: Vec<PathBuf>,
    /// [default: by the output's name, or else md]
    #[arg(long, value_enum)]
    pub format: Option<ReportFormat>,
    /// The file to write [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// Use these waivers, and not those that the runs were given
    #[arg(long, value_name = "FILE")]
    pub waivers: Option<PathBuf>,
    /// Judge only this card. Others of its revision may show the requirements of the firmware
    #[arg(long, value_name = "SERIAL")]
    pub flight_card: Option<String>,
    /// For a log: an EDS or DCF file, or for beacons an XTCE [default: OreSat's own]
    #[arg(long, value_name = "FILE", conflicts_with = "flight_card")]
    pub od: Option<PathBuf>,
    /// Exit 1 unless the verdict is READY
    #[arg(long)]
    pub require_ready: bool,
}

#[derive(Debug, Args)]
pub struct TrendArgs {
    /// The folders of runs, or folders that hold them. Earlier runs into each count too
    #[arg(value_name = "DIR", required = true)]
    pub folders: Vec<PathBuf>,
    /// Write the plots to this file, as HTML. A name that ends in .csv is as --csv
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// Write every value to this file, as CSV
    #[arg(long, value_name = "FILE")]
    pub csv: Option<PathBuf>,
}

#[derive(Debug, Args)]
pub struct DiffArgs {
    /// The earlier run's folder
    pub before: PathBuf,
    /// The later run's folder
    pub after: PathBuf,
}

impl LogArgs {
    pub fn decoder(&self) -> Result<Decoder, InputError> {
        let dictionary = self.od.as_deref().map(Dictionary::open).transpose()?;
        Ok(Decoder::new(dictionary.unwrap_or_default().into(), self.node))
    }
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum LimitsFor {
    /// The device's tests
    Run,
    /// The rules for a log
    Check,
    /// Teaching the gauges
    Learn,
    /// A card's own cells, and how much they may change
    Accept,
}

#[derive(Debug, Args)]
pub struct PrintLimitsArgs {
    /// The command whose limits to print
    #[arg(value_enum, default_value = "run")]
    pub command: LimitsFor,
    #[command(flatten)]
    pub device: DeviceArgs,
}
