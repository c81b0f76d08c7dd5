//! The command line.

use std::path::PathBuf;

use batt_harness::Device;
use batt_harness::internal::InputError;
use batt_harness::internal::learn::Address;
use batt_harness::internal::run::Options;
use batt_harness::internal::telemetry::{Decoder, Dictionary};
use batt_harness::units::{Amps, Unit, amps};
use clap::{Args, Parser, Subcommand, ValueEnum};
use clap_complete::Shell;
use hil_tests::device_names;

use crate::help;

/// Hardware-in-the-loop tests for the OreSat battery card, and three other battery systems.
#[derive(Debug, Parser)]
#[command(name = "batt-hil", version, after_help = help::MAIN)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Debug, Subcommand)]
pub enum Command {
    /// Flash the card, run the suite and write the record
    #[command(after_help = help::RUN)]
    Run(RunArgs),
    /// List the tests and their requirements, touching no hardware
    #[command(after_help = help::LIST)]
    List(ListArgs),
    /// Flash the card, verify it and see it boot
    #[command(after_help = help::FLASH)]
    Flash(FlashArgs),
    /// Check a rig from end to end, or with no rig file, list what is attached and draft one
    #[command(after_help = help::DOCTOR)]
    Doctor(DoctorArgs),
    /// Show a card's history page, or a dump of one
    #[command(after_help = help::HISTORY)]
    History(HistoryArgs),
    /// Print the battery values in a CAN log
    #[command(after_help = help::DECODE)]
    Decode(DecodeArgs),
    /// Judge a CAN log, or a dashboard recording, with no rig
    #[command(after_help = help::CHECK)]
    Check(CheckArgs),
    /// Write the report of one or more runs, or of a log
    #[command(after_help = help::REPORT)]
    Report(ReportArgs),
    /// Show what changed between two runs, and exit 1 if anything did
    #[command(after_help = help::DIFF)]
    Diff(DiffArgs),
    /// Print the JSON Schema of run.json
    Schema,
    /// Serve the twin in real time, as a rig
    #[command(after_help = help::TWIN)]
    Twin(ServeArgs),
    /// List the faults that the twin can be given, or prove that the suite catches them
    #[command(after_help = help::FAULTS)]
    Faults(FaultsArgs),
    /// Cycle live cells until the gauges have learned them; this takes days, and must be attended
    #[command(after_help = help::LEARN)]
    Learn(LearnArgs),
    /// Print shell completions
    #[command(after_help = help::COMPLETIONS)]
    Completions(CompletionsArgs),
}

#[derive(Debug, Args)]
pub struct RunArgs {
    /// Run only the tests whose names contain one of these
    pub filter: Vec<String>,
    #[command(flatten)]
    pub rig: RigArgs,
    #[command(flatten)]
    pub images: ImageArgs,
    /// The folder for run.json and the logs [default: a new one in ./batt-hil-runs]
    #[arg(long, value_name = "DIR", env = "BATT_OUT")]
    pub out: Option<PathBuf>,
    #[command(flatten)]
    pub twin: TwinArgs,
    /// A file of failures that have been accepted
    #[arg(long, value_name = "FILE", env = "BATT_WAIVERS")]
    pub waivers: Option<PathBuf>,
    /// Also fly days of orbits, for REC-6
    #[arg(long)]
    pub soak: bool,
    /// How many days the soak lasts
    #[arg(long, value_name = "N", requires = "soak", default_value_t = Options::DEFAULT_SOAK_DAYS)]
    pub days: u32,
    #[command(flatten)]
    pub device: DeviceArgs,
}

#[derive(Debug, Args)]
pub struct ListArgs {
    /// List only the tests whose names contain one of these
    pub filter: Vec<String>,
    #[command(flatten)]
    pub rig: RigArgs,
    /// List each requirement's limits and their sources instead
    #[arg(long)]
    pub limits: bool,
    #[command(flatten)]
    pub device: DeviceArgs,
}

#[derive(Debug, Args)]
pub struct FaultsArgs {
    /// Only the faults whose names, or requirements, contain one of these
    pub filter: Vec<String>,
    /// Only this battery system's faults
    #[arg(long, value_name = "NAME", value_parser = device_names(), ignore_case = true)]
    pub device: Option<String>,
    /// Give the twin each fault in turn, print which tests catch it, and exit 1 if one escapes
    #[arg(long)]
    pub run: bool,
    /// Try every test on each fault, and not only those of the requirement that it breaks
    #[arg(long, requires = "run")]
    pub all_tests: bool,
    /// Draws the part tolerances and the noise [default: 1]
    #[arg(long, value_name = "N", env = "BATT_SEED")]
    pub seed: Option<u64>,
}

#[derive(Debug, Args)]
pub struct LearnArgs {
    #[command(flatten)]
    pub rig: RigArgs,
    #[command(flatten)]
    pub images: ImageArgs,
    /// The charge current, for both packs together
    #[arg(long, value_name = "CURRENT", default_value = "2A", value_parser = current)]
    pub charge: Amps,
    /// The discharge current, likewise
    #[arg(long, value_name = "CURRENT", default_value = "1A", value_parser = current)]
    pub discharge: Amps,
    /// An SCPI supply, as HOST:PORT or /dev/PORT[@BAUD] [default: the fixture's source]
    #[arg(long, value_name = "ADDRESS", requires = "load")]
    pub supply: Option<Address>,
    /// An SCPI load, likewise [default: the fixture's load]
    #[arg(long, value_name = "ADDRESS", requires = "supply")]
    pub load: Option<Address>,
    /// At stage 7, answer yes to the firmware's prompt, which spends one of each gauge's seven NV writes
    #[arg(long)]
    pub write_nv: bool,
    /// The folder for the record, the logs and the report [default: a new one in ./batt-hil-runs]
    #[arg(long, value_name = "DIR", env = "BATT_OUT")]
    pub out: Option<PathBuf>,
    #[command(flatten)]
    pub twin: TwinArgs,
}

fn current(text: &str) -> Result<Amps, String> {
    Unit::Ampere.parse(text).map(amps)
}

#[derive(Debug, Args)]
pub struct FlashArgs {
    /// The same as --firmware
    #[arg(value_name = "IMAGE")]
    pub image: Option<PathBuf>,
    #[command(flatten)]
    pub rig: RigArgs,
    #[command(flatten)]
    pub images: ImageArgs,
}

#[derive(Debug, Args)]
pub struct DoctorArgs {
    #[command(flatten)]
    pub rig: RigArgs,
    /// Write the draft to this new file
    #[arg(long, value_name = "FILE", conflicts_with = "rig")]
    pub write_rig: Option<PathBuf>,
}

#[derive(Debug, Args)]
pub struct HistoryArgs {
    /// A raw dump of the page or of all flash, or Intel HEX [default: read the card]
    #[arg(value_name = "DUMP")]
    pub dump: Option<PathBuf>,
    #[command(flatten)]
    pub rig: RigArgs,
    /// Also write the card's page to this new file
    #[arg(long, value_name = "FILE", conflicts_with = "dump")]
    pub save: Option<PathBuf>,
}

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
    /// A candump, ASC, BLF or TRC log, gzipped or not, or - for standard input
    pub log: PathBuf,
    /// An EDS or DCF file [default: the OreSat battery card's dictionary]
    #[arg(long, value_name = "FILE")]
    pub od: Option<PathBuf>,
    /// Decode only this node, such as 4 or 0x04 [default: every battery card found]
    #[arg(long, value_name = "ID", value_parser = batt_harness::internal::telemetry::parse_node)]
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
    /// The folders of runs of one firmware, or one log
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
    /// Exit 1 unless the verdict is READY
    #[arg(long)]
    pub require_ready: bool,
}

#[derive(Debug, Args)]
pub struct DiffArgs {
    /// The earlier run's folder
    pub before: PathBuf,
    /// The later run's folder
    pub after: PathBuf,
}

#[derive(Debug, Args)]
pub struct ServeArgs {
    /// The SocketCAN interface to put the OreSat card on
    #[arg(long, value_name = "IFACE")]
    pub can: Option<String>,
    #[command(flatten)]
    pub device: DeviceArgs,
    /// Where to write a rig file for it
    #[arg(long, value_name = "FILE")]
    pub write_rig: PathBuf,
    #[command(flatten)]
    pub images: ImageArgs,
    #[command(flatten)]
    pub twin: TwinArgs,
}

#[derive(Debug, Args)]
pub struct CompletionsArgs {
    /// The shell to print them for
    pub shell: Shell,
}

#[derive(Debug, Args)]
pub struct DeviceArgs {
    /// The battery system under test [default: oresat]
    #[arg(long, value_name = "NAME", env = "BATT_DEVICE", value_parser = device_names(), ignore_case = true)]
    pub device: Option<String>,
}

impl DeviceArgs {
    /// Call this once `options` has its faults.
    pub fn add_to(&self, options: &mut Options) -> Result<&'static Device, InputError> {
        Ok(*options
            .device
            .insert(hil_tests::choose_device(self.device.as_deref(), options.faults.first())?))
    }
}

#[derive(Debug, Args)]
pub struct RigArgs {
    /// The rig file [default: none, so the twin]
    #[arg(long, value_name = "FILE", env = "BATT_RIG")]
    pub rig: Option<PathBuf>,
    /// Use only this card of the rig
    #[arg(long, value_name = "SERIAL", env = "BATT_CARD", value_delimiter = ',')]
    pub card: Vec<String>,
}

#[derive(Debug, Args)]
pub struct ImageArgs {
    /// An ELF, Intel HEX or binary image [default: the reference firmware]
    #[arg(long, value_name = "IMAGE", env = "BATT_FIRMWARE")]
    pub firmware: Option<PathBuf>,
    /// A bootloader to flash below the firmware
    #[arg(long, value_name = "IMAGE", env = "BATT_BOOTLOADER")]
    pub bootloader: Option<PathBuf>,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Twin")]
pub struct TwinArgs {
    /// Draws the part tolerances and the noise [default: 1]
    #[arg(long, value_name = "N", env = "BATT_SEED")]
    pub seed: Option<u64>,
    /// Build a fault into the card; see `batt-hil faults`
    #[arg(long, value_name = "NAME", env = "BATT_FAULT", value_delimiter = ',')]
    pub fault: Vec<String>,
    /// Fix a part, such as pack1.cell2.vcu=4.137V; a wrong key lists the others
    #[arg(long, value_name = "KEY=VALUE")]
    pub set: Vec<String>,
    /// Run this image of the fixture board's firmware, on models of the board's parts (slower)
    #[arg(long, value_name = "IMAGE", env = "BATT_FIXTURE_FIRMWARE")]
    pub fixture_firmware: Option<PathBuf>,
}

impl LogArgs {
    pub fn decoder(&self) -> Result<Decoder, InputError> {
        let dictionary = self.od.as_deref().map(Dictionary::open).transpose()?;
        Ok(Decoder::new(dictionary.unwrap_or_default().into(), self.node))
    }
}

impl RigArgs {
    pub fn options(&self) -> Options {
        let mut options = Options::default();
        (options.rig, options.cards) = (self.rig.clone(), self.card.clone());
        options
    }
}

impl ImageArgs {
    pub fn add_to(self, options: &mut Options) {
        (options.firmware, options.bootloader) = (self.firmware, self.bootloader);
    }
}

impl TwinArgs {
    pub fn add_to(self, options: &mut Options) {
        (options.seed, options.faults, options.settings) = (self.seed, self.fault, self.set);
        options.fixture_firmware = self.fixture_firmware;
    }
}
