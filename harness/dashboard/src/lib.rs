//! The dashboard. `live` holds a bench open on a thread of its own. Data flows from there through `feed`
//! into `state`; `control` changes `app`; `draw` shows both.

mod app;
mod args;
mod control;
mod cursor;
mod draw;
mod feed;
mod input;
mod live;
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
use batt_runner::Suite;
use batt_runner::run::Run;
use clap::{CommandFactory, FromArgMatches};

use crate::live::Panel;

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
        batt_runner::start::start_tracing();
    }
    catch_signals()?;
    terminal::Screen::open()
}

fn run(suite: &Suite, args: &args::Args) -> anyhow::Result<()> {
    if let Some(shell) = args.completions {
        batt_runner::start::print_completions(shell, command(suite));
        return Ok(());
    }
    let device = suite.choose(args.device.as_deref(), args.fault.first())?;
    if !device.is_card() {
        if args.can.is_some() || args.replay.is_some() {
            return Err(
                InputError::new("--can and --replay", "are only for the OreSat card").into()
            );
        }
        let mut options = args.options();
        options.device = Some(device);
        let run = Run::plan(&options, device.limits()?, "".as_ref(), "")?;
        return open_screen()?.run(panel::PanelApp::new(
            device.title(),
            Panel::open(run),
            args.rig.is_none(),
        ));
    }
    let plan = feed::Plan::new(suite, args)?;
    let screen = open_screen()?;
    let (feed, recording) = plan.start(&args.out);
    let reminder = feed.bench().map(|bench| bench.reminder());
    let outcome = screen.run(app::App::new(feed, device.cases(), args.out.clone()));
    if let Some(reminder) = reminder.and_then(|reminder| reminder()) {
        _ = writeln!(std::io::stdout(), "WARNING: {}.", printable(&reminder));
    }
    if let Some(path) = recording {
        _ = writeln!(std::io::stdout(), "Recorded in {}", printable(&path.display().to_string()));
    }
    outcome
}

fn command(suite: &Suite) -> clap::Command {
    args::Args::command().mut_arg("device", |arg| arg.value_parser(suite.device_names()))
}

/// Is the whole of `main` for a program like `batt-tui`: the live view of a suite's devices.
///
/// ```no_run
/// # use batt_dashboard as batt_harness;
/// # use batt_runner::{Suite, run::Device};
/// # static SUITE: Suite = Suite::new(&[&Device::oresat_card("", Vec::new)]);
/// fn main() -> std::process::ExitCode {
///     batt_harness::dashboard(&SUITE)
/// }
/// ```
pub fn dashboard(suite: &Suite) -> ExitCode {
    batt_bench::lab::guard_if_asked();
    let args = args::Args::from_arg_matches(&command(suite).get_matches());
    match (run(suite, &args.unwrap_or_else(|error| error.exit())), interruption()) {
        (_, Some(signal)) => ExitCode::from(128 + signal as u8),
        (Ok(()), None) => ExitCode::SUCCESS,
        (Err(error), None) => {
            _ = writeln!(std::io::stderr(), "error: {}", printable(&error.to_string()));
            ExitCode::from(if error.is::<InputError>() { 2 } else { 3 })
        }
    }
}
