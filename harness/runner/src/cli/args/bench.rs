//! The arguments of the commands that use a rig or the twin.

use std::path::PathBuf;

use batt_core::units::{Amps, Unit, amps};
use batt_oresat::learn::Address;
use clap::Args;

use super::{DeviceArgs, ImageArgs, LimitsArgs, ProfileArgs, RigArgs, TwinArgs};
use crate::run::Options;

#[derive(Debug, Args)]
pub struct RunArgs {
    /// Run only the tests whose names contain one of these
    pub filter: Vec<String>,
    #[command(flatten)]
    pub rig: RigArgs,
    #[command(flatten)]
    pub images: ImageArgs,
    #[command(flatten)]
    pub limits: LimitsArgs,
    /// Flash nothing, and test the image that is on the card
    #[arg(long, env = "BATT_KEEP_FIRMWARE", value_parser = clap::builder::BoolishValueParser::new())]
    pub keep_firmware: bool,
    /// The folder for run.json and the logs [default: a new one in ./batt-hil-runs]
    #[arg(long, value_name = "DIR", env = "BATT_OUT")]
    pub out: Option<PathBuf>,
    #[command(flatten)]
    pub twin: TwinArgs,
    /// A file of failures that have been accepted
    #[arg(long, value_name = "FILE", env = "BATT_WAIVERS")]
    pub waivers: Option<PathBuf>,
    /// Start no more tests once one has failed
    #[arg(long)]
    pub fail_fast: bool,
    /// Also fly days of orbits, for REC-6
    #[arg(long)]
    pub soak: bool,
    /// How many days the soak lasts
    #[arg(long, value_name = "N", requires = "soak", default_value_t = Options::DEFAULT_SOAK_DAYS)]
    pub days: u32,
    #[command(flatten)]
    pub device: DeviceArgs,
    #[command(flatten)]
    pub debug: DebugArgs,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Debugging on the twin")]
pub struct DebugArgs {
    /// Wait for gdb on this loopback port, and run one test under it; 0 is any free port
    #[arg(long, value_name = "PORT")]
    pub gdb: Option<u16>,
    /// Write the firmware's lines that the tests executed to this lcov file
    #[arg(long, value_name = "FILE")]
    pub coverage: Option<PathBuf>,
}

#[derive(Debug, Args)]
pub struct ListArgs {
    /// List only the tests whose names contain one of these
    pub filter: Vec<String>,
    #[command(flatten)]
    pub rig: RigArgs,
    /// Show what the twin would skip on this equipment: probe, starter, instruments and so on
    #[arg(long, value_name = "KIND", env = "BATT_EQUIPMENT")]
    pub equipment: Option<String>,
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
    #[arg(long, value_name = "NAME", ignore_case = true)]
    pub device: Option<String>,
    /// Give the twin each fault in turn, print which tests catch it, and exit 1 if one escapes
    #[arg(long)]
    pub run: bool,
    /// Try every test on each fault, and not only those of the requirement that it breaks
    #[arg(long, requires = "run")]
    pub all_tests: bool,
    /// Try only the tests that this equipment can run: probe, starter, instruments and so on
    #[arg(long, value_name = "KIND", requires = "run")]
    pub equipment: Option<String>,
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
    #[command(flatten)]
    pub limits: LimitsArgs,
    /// The charge current, for both packs together [default: 2A, or 1A from a fixture]
    #[arg(long, value_name = "CURRENT", value_parser = current)]
    pub charge: Option<Amps>,
    /// The discharge current, likewise
    #[arg(long, value_name = "CURRENT", default_value = "1A", value_parser = current)]
    pub discharge: Amps,
    /// An SCPI supply, as HOST:PORT or /dev/PORT[@BAUD], then #CHANNEL if it has several [default: the rig's source]
    #[arg(long, value_name = "ADDRESS", requires = "load")]
    pub supply: Option<Address>,
    /// An SCPI load, likewise [default: the rig's load]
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
    /// Draft a rig of this kind: probe, starter, instruments or fixture [default: by what is attached]
    #[arg(long, value_name = "KIND", conflicts_with = "rig")]
    pub equipment: Option<String>,
    /// Test the fixture alone, on its loop-back plug, with no card, probe or CAN
    #[arg(long, requires = "rig", conflicts_with_all = ["write_rig", "equipment"])]
    pub loopback: bool,
}

#[derive(Debug, Args)]
pub struct HistoryArgs {
    /// A raw dump of the history or of all flash, or Intel HEX [default: read the card]
    #[arg(value_name = "DUMP")]
    pub dump: Option<PathBuf>,
    #[command(flatten)]
    pub rig: RigArgs,
    /// Also write the card's page to this new file
    #[arg(long, value_name = "FILE", conflicts_with = "dump")]
    pub save: Option<PathBuf>,
}

#[derive(Debug, Args)]
pub struct ServeArgs {
    /// The SocketCAN interface to put the device on. The OreSat card needs one
    #[arg(long, value_name = "IFACE")]
    pub can: Option<String>,
    #[command(flatten)]
    pub device: DeviceArgs,
    /// Where to write a rig file for it
    #[arg(long, value_name = "FILE")]
    pub write_rig: PathBuf,
    /// Keep the card's flash in this file, and start from it if it exists
    #[arg(long, value_name = "FILE")]
    pub flash: Option<PathBuf>,
    /// Give the card cells of its own, as `learn` needs
    #[arg(long)]
    pub live_cells: bool,
    /// Serve the fixture on its loop-back plug, and a meter, with no card. `--fault list` lists its faults
    #[arg(long, conflicts_with_all = [
        "can", "device", "flash", "live_cells", "profile", "firmware", "bootloader", "variant", "set",
        "equipment", "fixture_firmware",
    ])]
    pub loopback: bool,
    #[command(flatten)]
    pub profile: ProfileArgs,
    #[command(flatten)]
    pub images: ImageArgs,
    #[command(flatten)]
    pub twin: TwinArgs,
}
