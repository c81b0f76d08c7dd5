//! What a rig and the twin both provide.

use std::time::Duration;

use async_trait::async_trait;
use batt_can::Frame;
use batt_core::BenchError;

use probe_rs::probe::Probe;

#[derive(Debug)]
pub enum Incoming {
    /// A frame, and when it arrived.
    Can(Duration, Frame),
    Serial(Vec<u8>),
    /// From a lab's equipment: a line for the log.
    Remark(String),
    /// From a lab's equipment: an output that may still be on.
    Danger(String),
    JobDone,
}

/// Blocking work with the debug probe.
pub type Job = Box<dyn FnOnce() + Send>;
/// Must be called from inside a [`Job`].
pub type ProbeOpener = Box<dyn FnOnce() -> Result<Probe, BenchError> + Send>;

pub(super) fn no_such_cable() -> BenchError {
    BenchError::Test("this bench has no CAN bus or probe for the device".into())
}

/// What only a twin can tell of a test.
#[derive(Debug, Default)]
pub struct Insight {
    /// Logs, each with its file's name.
    pub files: Vec<(&'static str, Vec<u8>)>,
    /// The address of each instruction that the MCU executed.
    pub executed: Vec<u32>,
}

/// A rig's way to its fixture, or to whatever stands in for one.
#[async_trait(?Send)]
pub trait FixtureLink {
    /// Safe to cancel.
    async fn receive(&mut self) -> Result<Incoming, BenchError>;

    async fn send(&mut self, bytes: &[u8]) -> Result<(), BenchError>;

    /// As [`Cables::is_lab`].
    fn is_lab(&self) -> bool;
}

/// A bench with only the fixture's cable takes the defaults for the rest.
#[async_trait(?Send)]
pub trait Cables {
    /// The time since the bench was opened. It is the only clock that a test ever waits on.
    fn now(&self) -> Duration;

    /// What to add to that for the time stamps in logs.
    fn epoch(&self) -> Duration;

    /// Whether the CAN bus or the probe is known not to be real. The fixture speaks for itself.
    fn is_simulated(&self) -> bool;

    /// Whether a lab's equipment stands in for the fixture. That is far slower to answer.
    fn is_lab(&self) -> bool {
        false
    }

    /// The next thing to arrive, or `None` at the deadline. Anything already waiting comes first.
    async fn receive(&mut self, deadline: Duration) -> Result<Option<Incoming>, BenchError>;

    /// Returns false if the transmit queue is full.
    fn send_can(&mut self, _frame: Frame) -> Result<bool, BenchError> {
        Err(no_such_cable())
    }

    /// Fails if the CAN interface is in no state to hear the card.
    fn check_can(&mut self) -> Result<(), BenchError> {
        Ok(())
    }

    async fn send_serial(&mut self, bytes: &[u8]) -> Result<(), BenchError>;

    fn probe(&self) -> ProbeOpener {
        Box::new(|| Err(no_such_cable()))
    }

    /// Asked once, when the bench has closed.
    fn take_insight(&mut self) -> Insight {
        Insight::default()
    }

    /// Runs a job beside the other links, so that a long flash does not starve the fixture's
    /// watchdog. Its end arrives as [`Incoming::JobDone`].
    fn start(&mut self, job: Job) {
        job();
    }
}
