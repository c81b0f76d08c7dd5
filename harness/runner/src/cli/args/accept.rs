//! The arguments of `accept`.

use std::path::PathBuf;

use batt_oresat::learn::Address;
use clap::Args;

use super::{LimitsArgs, RigArgs, TwinArgs};

#[derive(Debug, Args)]
#[command(mut_arg("set", |arg| arg.help_heading(None::<&str>).help(
    "Give one entry, such as mass=251.3g, or fix a part of the twin, such as pack1.cell2.capacity=2400mAh"
)))]
pub struct AcceptArgs {
    /// This stage's name, such as "after vibration"
    #[arg(long, value_name = "NAME")]
    pub stage: String,
    /// The folder of the stage before this one [default: none, so this is the first]
    #[arg(long, value_name = "DIR")]
    pub baseline: Option<PathBuf>,
    /// The mass, cell serials and inspections, as KEY=VALUE lines [default: ask at the terminal]
    #[arg(long, value_name = "FILE")]
    pub entries: Option<PathBuf>,
    /// The folder for the record, the logs and the report [default: a new one in ./batt-hil-runs]
    #[arg(long, value_name = "DIR", env = "BATT_OUT")]
    pub out: Option<PathBuf>,
    #[command(flatten)]
    pub rig: RigArgs,
    #[command(flatten)]
    pub limits: LimitsArgs,
    /// An SCPI supply, as HOST:PORT or /dev/PORT[@BAUD], then #CHANNEL if it has several [default: the rig's source]
    #[arg(long, value_name = "ADDRESS", requires = "load")]
    pub supply: Option<Address>,
    /// An SCPI load, likewise [default: the rig's load]
    #[arg(long, value_name = "ADDRESS", requires = "supply")]
    pub load: Option<Address>,
    /// The twin's image. A rig's card keeps its own [default: the reference firmware]
    #[arg(long, value_name = "IMAGE", conflicts_with = "rig", help_heading = "Twin")]
    pub firmware: Option<PathBuf>,
    #[command(flatten)]
    pub twin: TwinArgs,
}
