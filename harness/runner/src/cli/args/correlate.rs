//! The arguments of `batt-hil correlate`.

use std::path::PathBuf;

use clap::Args;

use super::{RigArgs, TwinArgs};

#[derive(Debug, Args)]
pub struct CorrelateArgs {
    #[command(flatten)]
    pub rig: RigArgs,
    /// A new file for the values, to give to --set @FILE [default: correlation-SERIAL-TIME.txt]
    #[arg(long, value_name = "FILE")]
    pub out: Option<PathBuf>,
    #[command(flatten)]
    pub twin: TwinArgs,
}
