//! Exit codes. Scripts depend on them.

use std::io::Write;
use std::process::ExitCode;

use batt_core::cancel::interruption;
use batt_core::{InputError, Verdict, printable};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exit {
    Passed,
    CardFailed,
    BadInput,
    BenchError,
    NoTestRan,
    Signal(i32),
}

impl Exit {
    /// The worst verdict decides.
    pub fn of(verdicts: impl IntoIterator<Item = Verdict>) -> Self {
        match (interruption(), verdicts.into_iter().max()) {
            (Some(signal), _) => Self::Signal(signal),
            (_, None | Some(Verdict::Skipped)) => Self::NoTestRan,
            (_, Some(Verdict::Pass)) => Self::Passed,
            (_, Some(Verdict::Fail | Verdict::Inconclusive)) => Self::CardFailed,
            (_, Some(Verdict::Error | Verdict::Aborted)) => Self::BenchError,
        }
    }
}

impl From<Exit> for ExitCode {
    fn from(exit: Exit) -> Self {
        Self::from(match exit {
            Exit::Passed => 0,
            Exit::CardFailed => 1,
            Exit::BadInput => 2,
            Exit::BenchError => 3,
            Exit::NoTestRan => 4,
            Exit::Signal(signal) => 128 + signal as u8,
        })
    }
}

/// A filter that matches no test, and another device that has one.
#[derive(Debug)]
pub struct NoMatch(pub String, pub Option<&'static str>);

impl std::fmt::Display for NoMatch {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "no test name contains `{}`, so nothing ran; ", self.0)?;
        match self.1 {
            Some(device) => write!(f, "try `--device {device}`"),
            None => f.write_str("`batt-hil list` shows the names"),
        }
    }
}

impl std::error::Error for NoMatch {}

pub fn report(error: &anyhow::Error) -> Exit {
    _ = writeln!(std::io::stderr(), "error: {}", printable(&error.to_string()));
    match interruption() {
        Some(signal) => Exit::Signal(signal),
        None if error.is::<InputError>() => Exit::BadInput,
        None if error.is::<NoMatch>() => Exit::NoTestRan,
        None => Exit::BenchError,
    }
}
