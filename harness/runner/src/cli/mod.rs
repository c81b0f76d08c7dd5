//! The `batt-hil` command.

mod accept;
mod args;
mod calibrate;
mod check;
mod correlate;
mod cycling;
mod debugging;
mod decode;
mod doctor;
mod exit;
mod faults;
mod flash;
mod help;
mod history;
mod job;
mod learn;
mod limits;
mod list;
mod plug;
mod progress;
mod report;
mod run;
mod summary;
mod trend;
mod twin;

use std::process::ExitCode;

use args::{Cli, Command};
use clap::{CommandFactory, FromArgMatches};

use crate::Suite;

/// Like `println!`, but a reader that has gone away is no reason to stop with a card powered.
macro_rules! say {
    ($($text:tt)*) => {{
        use std::io::Write;
        _ = writeln!(std::io::stdout(), $($text)*);
    }};
}
pub(crate) use say;

/// The commands that work on nothing but the OreSat card.
const FOR_THE_CARD: [&str; 7] =
    ["flash", "history", "decode", "check", "learn", "accept", "correlate"];

impl Suite {
    /// Is the whole of `main` for a program like `batt-hil`.
    pub fn command_line(&self) -> ExitCode {
        batt_bench::lab::guard_if_asked();
        crate::start::start_tracing();
        let cli = Cli::from_arg_matches(&self.command().get_matches());
        let outcome = match cli.unwrap_or_else(|error| error.exit()).command {
            Command::Run(args) => run::run(self, args),
            Command::List(args) => list::list(self, &args),
            Command::Limits(args) => limits::print(self, &args),
            Command::Flash(args) => flash::flash(self, args),
            Command::Doctor(args) => doctor::doctor(self, &args),
            Command::Calibrate(args) => calibrate::calibrate(args),
            Command::History(args) => history::history(self, &args),
            Command::Decode(args) => decode::decode(&args),
            Command::Check(args) => check::check(self, &args),
            Command::Report(args) => report::report(self, &args),
            Command::Diff(args) => report::diff(self, &args),
            Command::Trend(args) => trend::trend(self, &args),
            Command::Schema => report::schema(),
            Command::Twin(args) => twin::serve(self, args),
            Command::Learn(args) => learn::learn(self, args),
            Command::Accept(args) => accept::accept(self, args),
            Command::Correlate(args) => correlate::correlate(self, args),
            Command::Completions(args) => {
                crate::start::print_completions(args.shell, self.command());
                Ok(exit::Exit::Passed)
            }
            Command::Faults(args) => faults::faults(self, &args),
        };
        outcome.unwrap_or_else(|error| exit::report(&error)).into()
    }

    fn command(&self) -> clap::Command {
        let has_card = self.card().is_ok();
        let command = Cli::command().mut_subcommands(|command| {
            let is_useless = !has_card && FOR_THE_CARD.contains(&command.get_name());
            command.hide(is_useless).mut_args(|arg| match arg.get_id().as_str() {
                "device" => arg.value_parser(self.device_names()),
                _ => arg,
            })
        });
        let titles: Vec<_> = self.devices.iter().map(|device| device.title()).collect();
        command.about(format!("Hardware-in-the-loop tests for: {}", titles.join(", ")))
    }
}
