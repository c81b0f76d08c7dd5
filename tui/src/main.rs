//! The `batt-tui` command. Data flows from `feed` into `state`; `input` changes `app`; `draw` shows both.

mod app;
mod args;
mod draw;
mod feed;
mod input;
mod replay;
mod snapshot;
mod state;
mod terminal;
#[cfg(test)]
mod tests;

use std::io::{IsTerminal, Write};
use std::process::ExitCode;

use batt_harness::run::{catch_signals, interruption};
use batt_harness::{InputError, printable};
use clap::Parser;

fn run(args: &args::Args) -> anyhow::Result<()> {
    let plan = feed::Plan::new(args)?;
    if !std::io::stdout().is_terminal()
        || std::env::var_os("TERM").is_some_and(|term| term == "dumb")
    {
        let cause = "is not a terminal, which the dashboard needs; for values as text, use `batt-hil decode`";
        return Err(InputError::new("standard output", cause).into());
    }
    // On the dashboard's own screen, tracing would only garble it.
    if !std::io::stderr().is_terminal() {
        hil_tests::start_tracing();
    }
    catch_signals()?;
    let screen = terminal::Screen::open()?;
    let (feed, recording) = plan.start(&args.out);
    let outcome = screen.run(app::App::new(feed, args.out.clone()));
    if let Some(path) = recording {
        _ = writeln!(std::io::stdout(), "Recorded in {}", printable(&path.display().to_string()));
    }
    outcome
}

fn main() -> ExitCode {
    match (run(&args::Args::parse()), interruption()) {
        (_, Some(signal)) => ExitCode::from(128 + signal as u8),
        (Ok(()), None) => ExitCode::SUCCESS,
        (Err(error), None) => {
            _ = writeln!(std::io::stderr(), "error: {}", printable(&error.to_string()));
            ExitCode::from(if error.is::<InputError>() { 2 } else { 3 })
        }
    }
}
