//! What the programs share as they start.

use std::io::Write;

/// Prints a command's completion script.
pub fn print_completions(shell: clap_complete::Shell, mut command: clap::Command) {
    // The generator panics if it cannot write, so it is given memory to write to.
    let (name, mut script) = (command.get_name().to_owned(), Vec::new());
    clap_complete::generate(shell, &mut command, name, &mut script);
    _ = std::io::stdout().write_all(&script);
}

/// An id for a run that nextest has not named: the time in UTC, and this process's id.
pub fn new_run_id() -> String {
    format!("{}-{}", jiff::Timestamp::now().strftime("%Y%m%dT%H%M%SZ"), std::process::id())
}

/// Sends tracing to standard error if `BATT_LOG` holds a filter, such as `info` or `probe_rs=debug`.
pub fn start_tracing() {
    if let Ok(filter) = tracing_subscriber::EnvFilter::try_from_env("BATT_LOG") {
        _ = tracing_subscriber::fmt()
            .with_env_filter(filter)
            .with_writer(std::io::stderr)
            .try_init();
    }
}
