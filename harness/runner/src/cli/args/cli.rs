//! The commands.

use clap::{Args, Parser, Subcommand};
use clap_complete::Shell;

use super::*;
use crate::cli::help;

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
    /// Print the built-in limits file, to edit and give to --limits-file
    #[command(after_help = help::LIMITS)]
    Limits(PrintLimitsArgs),
    /// Flash the card, verify it and see it boot
    #[command(after_help = help::FLASH)]
    Flash(FlashArgs),
    /// Check a rig from end to end, or with no rig file, list what is attached and draft one
    #[command(after_help = help::DOCTOR)]
    Doctor(DoctorArgs),
    /// Calibrate the fixture on its loop-back plug, and write the corrections into the rig file
    #[command(after_help = help::CALIBRATE)]
    Calibrate(CalibrateArgs),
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
    /// Plot each measurement across runs and cards, and mark drift and the odd card out
    #[command(after_help = help::TREND)]
    Trend(TrendArgs),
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
    /// Measure a card's own cells, and judge their change since a baseline; this takes half a day, and must be attended
    #[command(after_help = help::ACCEPT)]
    Accept(AcceptArgs),
    /// Read from a card what the twin only assumes, and write it to a file that the twin loads
    #[command(after_help = help::CORRELATE)]
    Correlate(CorrelateArgs),
    /// Print shell completions
    #[command(after_help = help::COMPLETIONS)]
    Completions(CompletionsArgs),
}

#[derive(Debug, Args)]
pub struct CompletionsArgs {
    /// The shell to print them for
    pub shell: Shell,
}
