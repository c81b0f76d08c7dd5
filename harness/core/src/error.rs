//! The ways in which a test can end early.

use std::io;
use std::path::PathBuf;

use batt_protocol::Refusal;

use crate::Verdict;

/// What a test, or a step of one, returns.
///
/// ```
/// # use batt_core as batt_harness;
/// use batt_harness::{Outcome, Stop};
///
/// fn first_byte(reply: &[u8]) -> Outcome<u8> {
///     reply.first().copied().ok_or_else(|| Stop::fail("a reply with data", "an empty one"))
/// }
///
/// assert!(matches!(first_byte(&[5]), Ok(5)));
/// assert!(matches!(first_byte(&[]), Err(Stop::Fail { .. })));
/// ```
pub type Outcome<T = ()> = Result<T, Stop>;

/// Why a test cannot go on. A measurement outside its limits is recorded, and stops nothing.
///
/// ```
/// # use batt_core as batt_harness;
/// use batt_harness::Stop;
///
/// let stop = Stop::fail("a heartbeat within 2 s", "none");
/// assert_eq!(stop.to_string(), "expected a heartbeat within 2 s, saw none");
/// ```
#[derive(Debug)]
#[non_exhaustive]
pub enum Stop {
    /// The card did not do what the test needs in order to continue.
    Fail {
        /// Follows the word "expected".
        expected: String,
        /// Follows the word "saw".
        seen: String,
    },
    /// The condition to be tested could not be brought about.
    Inconclusive(String),
    /// The test cannot do its job on this bench or this firmware, for this reason.
    Skipped(String),
    /// The bench is at fault, so nothing is known of the card.
    Bench(BenchError),
    /// The process received this signal, or with 0, the operator pressed the safe key.
    Aborted(i32),
}

impl Stop {
    /// The card failed: "expected `expected`, saw `seen`".
    pub fn fail(expected: impl Into<String>, seen: impl Into<String>) -> Self {
        Self::Fail { expected: expected.into(), seen: seen.into() }
    }

    /// The verdict of a test that ends this way.
    #[doc(hidden)]
    pub fn verdict(&self) -> Verdict {
        match self {
            Self::Fail { .. } => Verdict::Fail,
            Self::Inconclusive(_) => Verdict::Inconclusive,
            Self::Skipped(_) => Verdict::Skipped,
            Self::Bench(_) => Verdict::Error,
            Self::Aborted(_) => Verdict::Aborted,
        }
    }
}

impl std::fmt::Display for Stop {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Fail { expected, seen } => write!(f, "expected {expected}, saw {seen}"),
            Self::Inconclusive(why) | Self::Skipped(why) => f.write_str(why),
            Self::Bench(error) => error.fmt(f),
            Self::Aborted(0) => f.write_str("the operator stopped it"),
            Self::Aborted(signal) => write!(f, "ended by signal {signal}"),
        }
    }
}

impl From<BenchError> for Stop {
    fn from(error: BenchError) -> Self {
        Self::Bench(error)
    }
}

/// A fault of the bench. Each message says what to do about it.
///
/// ```
/// # use batt_core as batt_harness;
/// use batt_harness::{BenchError, Stop};
///
/// // In a test, `?` makes this conversion.
/// let stop = Stop::from(BenchError::Probe("it was unplugged".into()));
/// assert!(matches!(stop, Stop::Bench(_)));
/// assert_eq!(stop.to_string(), "debug probe: it was unplugged");
/// ```
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the messages are the documentation")]
pub enum BenchError {
    #[error("fixture port {port}: {problem}")]
    Port { port: String, problem: String },
    #[error(
        "the fixture did not answer `{0}`: check its cable and power, and that the rig file names its port"
    )]
    FixtureSilent(String),
    #[error("the fixture {0}, so its outputs are off and the test is void")]
    FixtureDropped(&'static str),
    #[error(
        "reports from the fixture were lost, so an edge may have been missed: check its cable, and look for a chattering input"
    )]
    EventsLost,
    #[error("`{command}` was refused: {}", explain(*refusal))]
    Refused { command: String, refusal: Refusal },
    #[error("the fixture {0}")]
    WrongFixture(String),
    #[error("CAN interface {interface}: {problem}")]
    Can { interface: String, problem: String },
    #[error("debug probe: {0}")]
    Probe(String),
    #[error("{0}")]
    Emulator(String),
    #[error("{0}")]
    Wiring(String),
    #[error("{}: {source}", path.display())]
    File { path: PathBuf, source: io::Error },
    #[error("the test is wrong: {0}")]
    Test(String),
    /// The test named a limit or a figure that the limits file lacks, or has in another unit.
    #[error("the test is wrong: {0}")]
    Limit(String),
}

impl BenchError {
    /// Turns an I/O error into one that names its file.
    #[doc(hidden)]
    pub fn file(path: impl Into<PathBuf>) -> impl FnOnce(io::Error) -> Self {
        |source| Self::File { path: path.into(), source }
    }
}

fn explain(refusal: Refusal) -> &'static str {
    match refusal {
        Refusal::Range => "a value is outside the fixture's limits",
        Refusal::LiveCell => {
            "real cells may be fitted; take them out, or set `cells = \"live\"` in the rig file"
        }
        Refusal::Irreversible => "it could spend one of the gauge's seven NV writes",
        Refusal::NoSession => "the fixture has rebooted or its watchdog has fired",
        Refusal::Version | Refusal::Syntax => {
            "the fixture's firmware does not match this batt-hil; flash it again"
        }
        Refusal::NotFitted => "this fixture has no such channel; check the rig file's `channels`",
        Refusal::Nack => "no device acknowledged; check the I2C wiring",
        Refusal::Busy => "the bus is held, or a pulse is still running",
        _ => "a part of the fixture did not answer; check its supply",
    }
}

/// An error and all its causes, on one line.
pub fn with_causes(error: &dyn std::error::Error) -> String {
    let causes = std::iter::successors(Some(error), |error| error.source());
    let texts = causes.map(|cause| cause.to_string().trim_end_matches('.').replace('\n', " "));
    texts.collect::<Vec<_>>().join(": ")
}
