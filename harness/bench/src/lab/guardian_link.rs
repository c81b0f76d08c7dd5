//! The runner's end of its guardian.

use std::io::{self, Write};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use async_trait::async_trait;
use batt_core::BenchError;
use tokio::io::{AsyncBufReadExt, BufReader, Lines};

use super::guardian::{Brief, CAN_GUARD, GUARDIAN_ARGUMENT};
use super::outputs::Outputs;
use super::standby::{ALIVE, DISMISSED, FINISHING, SwitchOff};
use super::{Lab, RealLinks, Said};
use crate::cables::{FixtureLink, Incoming};

/// For a guardian to switch everything off, and end.
const ENDING: Duration = Duration::from_secs(30);
const BETWEEN_BEATS: Duration = Duration::from_millis(100);

struct Guardian {
    process: Child,
    socket: UnixStream,
}

fn not_started(error: io::Error) -> BenchError {
    BenchError::Wiring(format!("the instruments' guardian could not be started: {error}"))
}

impl Guardian {
    fn start(brief: &Brief) -> io::Result<Self> {
        let (mut socket, theirs) = UnixStream::pair()?;
        // A program with a `main` of its own needs `batt-hil` on the path.
        let program = if CAN_GUARD.load(Ordering::Relaxed) { "/proc/self/exe" } else { "batt-hil" };
        // In a group of its own, it is spared the signal that ends the run.
        let process = Command::new(program)
            .arg0("batt-hil")
            .arg(GUARDIAN_ARGUMENT)
            .stdin(OwnedFd::from(theirs))
            .stdout(Stdio::null())
            .process_group(0)
            .spawn()?;
        socket.write_all((serde_json::to_string(brief)? + "\n").as_bytes())?;
        socket.set_nonblocking(true)?;
        Ok(Self { process, socket })
    }
}

/// It is never killed, since it may be switching something off.
impl Drop for Guardian {
    fn drop(&mut self) {
        _ = self.socket.shutdown(std::net::Shutdown::Both);
        let began = Instant::now();
        while matches!(self.process.try_wait(), Ok(None)) && began.elapsed() < ENDING {
            std::thread::sleep(Duration::from_millis(5));
        }
    }
}

/// The way to a lab's equipment, through its guardian.
pub struct GuardianLink {
    brief: Brief,
    /// `None` once it has ended. The next request starts another, which tells what may still be on.
    running: Option<(Guardian, Lines<BufReader<tokio::net::UnixStream>>)>,
    /// When it was first spoken to, if it has said nothing since.
    unanswered_since: Option<Instant>,
    /// Whether it has found each instrument to be the one named, so that they may be given commands.
    has_met_them: bool,
}

impl GuardianLink {
    /// For the device with this serial, on a rig with this state folder. It touches nothing yet.
    pub fn new(lab: Lab, serial: &str, state_dir: &Path) -> Self {
        let brief =
            Brief::Serve { lab, serial: serial.to_owned(), state_dir: state_dir.to_owned() };
        Self { brief, running: None, unanswered_since: None, has_met_them: false }
    }

    fn start(&self) -> io::Result<(Guardian, Lines<BufReader<tokio::net::UnixStream>>)> {
        let guardian = Guardian::start(&self.brief)?;
        let stream = tokio::net::UnixStream::from_std(guardian.socket.try_clone()?)?;
        Ok((guardian, BufReader::new(stream).lines()))
    }

    /// Starting another could take too long, so this process switches everything off itself.
    fn ended(&mut self) -> BenchError {
        (self.running, self.unanswered_since) = (None, None);
        if let (Brief::Serve { lab, .. }, true) = (&self.brief, self.has_met_them) {
            Outputs::new(lab.clone(), RealLinks::new(lab.clone())).take_over();
        }
        BenchError::Wiring("the instruments' guardian has ended, so the test is void".into())
    }
}

#[async_trait(?Send)]
impl FixtureLink for GuardianLink {
    async fn receive(&mut self) -> Result<Incoming, BenchError> {
        let Some((_, lines)) = &mut self.running else { return std::future::pending().await };
        let line = lines.next_line().await.ok().flatten();
        self.unanswered_since = None;
        let said = line.and_then(|line| serde_json::from_str::<Said>(&line).ok());
        self.has_met_them |=
            matches!(&said, Some(Said::Line(line)) if line.contains("batt-hil-fixture"));
        said.ok_or_else(|| self.ended())?.incoming()
    }

    async fn send(&mut self, bytes: &[u8]) -> Result<(), BenchError> {
        // One that has hung still holds the instruments' connections.
        if self.unanswered_since.get_or_insert_with(Instant::now).elapsed() > ENDING
            && let Some((guardian, _)) = &mut self.running
        {
            _ = guardian.process.kill();
            return Err(self.ended());
        }
        let running = self.running.take().map_or_else(|| self.start(), Ok).map_err(not_started)?;
        let (guardian, _) = self.running.insert(running);
        guardian.socket.write_all(bytes).map_err(|_| self.ended())
    }

    fn is_lab(&self) -> bool {
        true
    }
}

/// A guardian that switches some instruments off unless it goes on hearing from this process.
pub struct Standby {
    guardian: Guardian,
}

impl Standby {
    pub fn start(outputs: Vec<SwitchOff>) -> Result<Self, BenchError> {
        Ok(Self { guardian: Guardian::start(&Brief::StandBy(outputs)).map_err(not_started)? })
    }

    /// What the event loop must call at every turn.
    pub fn heartbeat(&self) -> Result<Box<dyn FnMut()>, BenchError> {
        let (mut socket, mut last) =
            (self.guardian.socket.try_clone().map_err(not_started)?, Instant::now());
        Ok(Box::new(move || {
            if last.elapsed() >= BETWEEN_BEATS {
                last = Instant::now();
                _ = socket.write_all(&[ALIVE]);
            }
        }))
    }

    /// From now on this process may be silent, though not dead.
    pub fn allow_silence(&self) {
        _ = (&self.guardian.socket).write_all(&[FINISHING]);
    }

    /// The instruments need it no more.
    pub fn dismiss(&self) {
        _ = (&self.guardian.socket).write_all(&[DISMISSED]);
    }
}
