//! The OreSat battery card's test suite. One list of cases serves both nextest and `batt-hil run`.

mod cases;
mod output;

use batt_harness::run::Case;
use batt_harness::{InputError, Limits};
pub use output::{explain, history_lines, shout, table};

/// Every case, in the order that a rig runs them: the protection first.
pub fn cases() -> Vec<Case> {
    [
        cases::s8209(),
        cases::moarpwr(),
        cases::heater(),
        cases::telemetry(),
        cases::canopen(),
        cases::gauge(),
        cases::recovery(),
    ]
    .into_iter()
    .flatten()
    .collect()
}

/// The requirements and their limits, from `limits.toml`.
pub fn limits() -> Result<Limits, InputError> {
    Limits::parse("hil-tests/limits.toml", include_str!("../limits.toml"))
}

/// What a log is judged by, from `log-limits.toml`.
pub fn log_limits() -> Result<Limits, InputError> {
    Limits::parse("hil-tests/log-limits.toml", include_str!("../log-limits.toml"))
}

/// What `batt-hil learn` works to, from `learn-limits.toml`.
pub fn learn_limits() -> Result<Limits, InputError> {
    Limits::parse("hil-tests/learn-limits.toml", include_str!("../learn-limits.toml"))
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
