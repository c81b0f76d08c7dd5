//! The `batt-tui` command. Data flows from `feed` into `state`; `input` changes `app`; `draw` shows both.

mod app;
mod args;
mod draw;
mod feed;
mod input;
mod panel;
mod replay;
mod snapshot;
mod state;
mod terminal;
#[cfg(test)]
mod tests;

use std::io::{IsTerminal, Write};
use std::process::ExitCode;

use batt_core::cancel::{catch_signals, interruption};
use batt_core::{InputError, printable};
use batt_harness::internal::live::Panel;
use batt_harness::internal::run::Run;

use clap::{CommandFactory, Parser};

/// Call this once every input has been found sound.
fn open_screen() -> anyhow::Result<terminal::Screen> {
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
    terminal::Screen::open()
}

fn run(args: &args::Args) -> anyhow::Result<()> {
    if let Some(shell) = args.completions {
        hil_tests::print_completions(shell, args::Args::command());
        return Ok(());
    }
    let device = hil_tests::choose_device(args.device.as_deref(), args.fault.first())?;
    if !device.is_card() {
        let mut options = args.options();
        options.device = Some(device);
        let run = Run::plan(&options, device.limits()?, "".as_ref(), "")?;
        return open_screen()?.run(panel::PanelApp::new(
            device.title(),
            Panel::open(run),
            args.rig.is_none(),
        ));
    }
    let plan = feed::Plan::new(args)?;
    let screen = open_screen()?;
    let (feed, recording) = plan.start(&args.out);
    let reminder = feed.bench().map(|bench| bench.reminder());
    let outcome = screen.run(app::App::new(feed, args.out.clone()));
    if let Some(reminder) = reminder.and_then(|reminder| reminder()) {
        _ = writeln!(std::io::stdout(), "WARNING: {}.", printable(&reminder));
    }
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
