//! The command line.

use std::path::PathBuf;

use batt_runner::run::Options;
use clap::Parser;

const EXAMPLES: &str = "\
Examples:
  batt-tui                        a live card, on the twin
  batt-tui --rig rig.toml         drive a real bench
  batt-tui --can can0             listen to a bus, and send nothing
  batt-tui --replay beacons.log   play a log or a recording
  batt-tui --device ustar         another battery system
  batt-tui --completions bash     a completion script for your shell

Press ? for the keys. Ctrl-X or F12 makes everything safe.";

/// The live view of a battery system on its bench, and of the OreSat card on a bus or in a log.
#[derive(Debug, Parser)]
#[command(name = "batt-tui", version, after_help = EXAMPLES)]
pub struct Args {
    /// Drive the bench in this rig file [default: none, so the twin]
    #[arg(long, value_name = "FILE", group = "source")]
    pub rig: Option<PathBuf>,
    /// Only listen to this SocketCAN interface
    #[arg(long, value_name = "IFACE", group = "source")]
    pub can: Option<String>,
    /// Play a CAN log, a log of beacons or a recording
    #[arg(long, value_name = "LOG", group = "source")]
    pub replay: Option<PathBuf>,
    /// The rig's card to drive [default: its first]
    #[arg(long, value_name = "SERIAL", requires = "rig")]
    pub card: Option<String>,
    /// The battery system on the bench [default: the first of those listed]
    #[arg(long, value_name = "NAME", ignore_case = true, conflicts_with_all = ["can", "replay"])]
    pub device: Option<String>,
    /// An EDS or DCF file, or for beacons an XTCE [default: OreSat's own]
    #[arg(long, value_name = "FILE")]
    pub od: Option<PathBuf>,
    /// Show only this node, such as 4 or 0x04 [default: every battery card found]
    #[arg(long, value_name = "ID", value_parser = batt_oresat::telemetry::parse_node)]
    pub node: Option<u8>,
    /// The folder for recordings and snapshots
    #[arg(long, value_name = "DIR", default_value = "batt-hil-runs/dashboard")]
    pub out: PathBuf,
    /// The image for the twin to run [default: the reference firmware]
    #[arg(long, value_name = "IMAGE", conflicts_with = "source", help_heading = "Twin")]
    pub firmware: Option<PathBuf>,
    /// The twin's firmware profile [default: by the image's symbols]
    #[arg(long, value_name = "NAME", conflicts_with = "source", help_heading = "Twin")]
    pub profile: Option<String>,
    /// Draws the twin's part tolerances and noise [default: 1]
    #[arg(long, value_name = "N", conflicts_with = "source", help_heading = "Twin")]
    pub seed: Option<u64>,
    /// Build a fault into the twin; see `batt-hil faults`
    #[arg(
        long,
        value_name = "NAME",
        conflicts_with = "source",
        value_delimiter = ',',
        help_heading = "Twin"
    )]
    pub fault: Vec<String>,
    /// Fix one of the twin's parts, such as pack1.cell2.vcu=4.137V
    #[arg(long, value_name = "KEY=VALUE", conflicts_with = "source", help_heading = "Twin")]
    pub set: Vec<String>,
    /// What stands in for the twin's fixture: probe, starter or instruments
    #[arg(long, value_name = "KIND", conflicts_with = "source", help_heading = "Twin")]
    pub equipment: Option<String>,
    /// Print shell completions, and exit
    #[arg(long, value_name = "SHELL", exclusive = true)]
    pub completions: Option<clap_complete::Shell>,
}

impl Args {
    /// A rig's card keeps the firmware that it has, until another is asked for.
    pub fn options(&self) -> Options {
        let mut options = Options::default();
        (options.rig, options.cards) = (self.rig.clone(), self.card.iter().cloned().collect());
        (options.firmware, options.seed) = (self.firmware.clone(), self.seed);
        (options.faults, options.settings) = (self.fault.clone(), self.set.clone());
        (options.profile, options.equipment) = (self.profile.clone(), self.equipment.clone());
        if self.rig.is_some() { options.without_image() } else { options }
    }
}
