//! What any twin needs in order to be served in real time.

use std::time::{Duration, Instant};

use batt_core::BenchError;

use crate::cables::SerialPort;

use serialport::{SerialPort as _, TTYPort};

/// If this process is held up for longer, the twin loses the time. Hardware would have gone on
/// hearing the host, so catching up deaf would fire a watchdog that had been fed.
const LONGEST_CATCH_UP: Duration = Duration::from_millis(100);

/// The twin's time that the wall clock has reached.
pub struct Pace {
    pub reached: Duration,
    then: Instant,
}

impl Pace {
    pub fn start() -> Self {
        Self { reached: Duration::ZERO, then: Instant::now() }
    }

    /// Brings it up to the present.
    pub fn catch_up(&mut self) -> Duration {
        let now = Instant::now();
        self.reached += (now - std::mem::replace(&mut self.then, now)).min(LONGEST_CATCH_UP);
        self.reached
    }
}

/// Something that the person serving the twin should see.
#[derive(Clone, Debug, PartialEq)]
pub enum Served {
    /// The rig file is written. This is the fixture's pty, or a few words on what stands in for it.
    Ready(String),
    /// The fixture's outputs came on, or went safe.
    Outputs {
        /// The twin's time.
        at: Duration,
        /// Whether all are off.
        safe: bool,
    },
    /// A link has a problem. The twin carries on.
    Trouble(String),
}

/// Tells of a problem on CAN once, and again only after the link has worked.
pub fn can_trouble_reporter(report: &dyn Fn(Served)) -> impl FnMut(Result<(), BenchError>) {
    let mut has_told = false;
    move |outcome| {
        if let Err(error) = &outcome
            && !has_told
        {
            report(Served::Trouble(error.to_string()));
        }
        has_told = outcome.is_err();
    }
}

/// Our end, the far end and its name. Holding the far end open keeps the pty alive from one host to the next.
pub fn open_pty() -> Result<(SerialPort, TTYPort, String), BenchError> {
    let failed = |error: serialport::Error| BenchError::Port {
        port: "pty".into(),
        problem: error.to_string(),
    };
    let (near, far) = TTYPort::pair().map_err(failed)?;
    let port = far.name().unwrap_or_default();
    Ok((SerialPort::adopt(port.clone(), near)?, far, port))
}

/// For a served twin's locks and sockets. It goes when the server ends.
pub fn state_folder() -> Result<tempfile::TempDir, BenchError> {
    let folder = tempfile::Builder::new().prefix("batt-hil-twin-").tempdir();
    folder.map_err(BenchError::file(std::env::temp_dir()))
}
