//! The `batt-hil` command.

mod args;
mod check;
mod decode;
mod doctor;
mod errand;
mod exit;
mod faults;
mod flash;
mod help;
mod history;
mod learn;
mod list;
mod progress;
mod report;
mod run;
mod twin;

use std::process::ExitCode;

use args::{Cli, Command};
use clap::{CommandFactory, Parser};

/// Like `println!`, but a reader that has gone away is no reason to stop with a card powered.
macro_rules! say {
    ($($text:tt)*) => {{
        use std::io::Write;
        _ = writeln!(std::io::stdout(), $($text)*);
    }};
}
pub(crate) use say;

fn main() -> ExitCode {
    hil_tests::start_tracing();
    let outcome = match Cli::parse().command {
        Command::Run(args) => run::run(args),
        Command::List(args) => list::list(&args),
        Command::Flash(args) => flash::flash(args),
        Command::Doctor(args) => doctor::doctor(&args),
        Command::History(args) => history::history(&args),
        Command::Decode(args) => decode::decode(&args),
        Command::Check(args) => check::check(&args),
        Command::Report(args) => report::report(&args),
        Command::Diff(args) => report::diff(&args),
        Command::Schema => report::schema(),
        Command::Twin(args) => twin::serve(args),
        Command::Learn(args) => learn::learn(args),
        Command::Completions(args) => {
            hil_tests::print_completions(args.shell, Cli::command());
            Ok(exit::Exit::Passed)
        }
        Command::Faults(args) => faults::faults(&args),
    };
    outcome.unwrap_or_else(|error| exit::report(&error)).into()
}
