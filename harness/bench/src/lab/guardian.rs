//! The guardian: a process that holds a lab's equipment, and switches it off if the runner dies or hangs.
//!
//! Instruments have no watchdog, and many take only one connection. So the runner never talks to them.
//! It talks to this process, over the socket that is this process's standard input.

use std::io::{BufRead, BufReader, Read, Write};
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use batt_core::cancel::catch_signals;
use serde::{Deserialize, Serialize};

use super::host::Host;
use super::standby::{self, SwitchOff};
use super::{Controller, Lab, RealLinks, Said};
use crate::lock::CardLock;

/// The only argument of a program that is to be a guardian.
pub(super) const GUARDIAN_ARGUMENT: &str = "--be-the-guardian";
const TICK: Duration = Duration::from_millis(10);
/// For the guardian of a killed run to finish with the same equipment.
const LOCK_PATIENCE: Duration = Duration::from_secs(20);
const LARGEST_BRIEF: u64 = 16 << 20;

/// Whether this program can be started again as a guardian.
pub(super) static CAN_GUARD: AtomicBool = AtomicBool::new(false);

/// The first line that a guardian is sent.
#[derive(Clone, Serialize, Deserialize)]
pub(super) enum Brief {
    /// Stand in for the fixture of the device with this serial, whose rig has this state folder.
    Serve { lab: Lab, serial: String, state_dir: PathBuf },
    /// Only be ready to switch these off.
    StandBy(Vec<SwitchOff>),
}

/// Every program that can open a rig calls this first. If it was started as a guardian, it never returns.
pub fn guard_if_asked() {
    CAN_GUARD.store(true, Ordering::Relaxed);
    if !std::env::args_os().skip(1).eq([GUARDIAN_ARGUMENT]) {
        return;
    }
    let outcome = guard();
    if let Err(error) = &outcome {
        _ = writeln!(std::io::stderr(), "error: a guardian is started only by a run ({error})");
    }
    std::process::exit(if outcome.is_ok() { 0 } else { 2 });
}

fn guard() -> std::io::Result<()> {
    catch_signals()?;
    let socket = UnixStream::from(std::io::stdin().as_fd().try_clone_to_owned()?);
    // A runner that has stopped reading must not hold this process up.
    socket.set_write_timeout(Some(5 * TICK))?;
    let (mut from_host, mut line) = (BufReader::new(socket.try_clone()?), String::new());
    from_host.by_ref().take(LARGEST_BRIEF).read_line(&mut line)?;
    let (brief, host) = (serde_json::from_str(&line)?, Host::new());
    let (pass_on, requests) = mpsc::channel();
    let heard = host.clone();
    std::thread::spawn(move || {
        let mut buffer = [0; 1024];
        while let Ok(length @ 1..) = from_host.read(&mut buffer) {
            heard.has_spoken();
            _ = pass_on.send(buffer[..length].to_vec());
        }
        heard.has_gone();
    });
    match brief {
        Brief::Serve { lab, serial, state_dir } => {
            let began = Instant::now();
            let name = format!("{serial}.guardian");
            let mut lock = None;
            while lock.is_none() && began.elapsed() < LOCK_PATIENCE && !host.is_gone() {
                let taken = CardLock::try_acquire(&state_dir, &name, "a guardian");
                lock = taken
                    .map_err(std::io::Error::other)?
                    .inspect_err(|_| std::thread::sleep(TICK))
                    .ok();
            }
            serve(lab, &host, &requests, socket);
        }
        Brief::StandBy(outputs) => standby::stand_by(&outputs, &host, &requests),
    }
    Ok(())
}

fn serve(lab: Lab, host: &Host, requests: &Receiver<Vec<u8>>, mut socket: UnixStream) {
    let mut controller = Controller::new(lab.clone(), RealLinks::for_host(lab, host.clone()));
    let mut is_heard = true;
    loop {
        let request = requests.recv_timeout(TICK);
        let is_over = host.is_gone() || request == Err(RecvTimeoutError::Disconnected);
        match request {
            _ if is_over => controller.end(),
            Ok(bytes) => controller.receive(&bytes),
            Err(_) => controller.poll(),
        }
        for said in controller.take_said() {
            let line = serde_json::to_string(&said).unwrap_or_default() + "\n";
            is_heard = is_heard && socket.write_all(line.as_bytes()).is_ok();
            if let Said::Danger(danger) = said
                && (host.is_lost() || !is_heard)
            {
                _ = writeln!(std::io::stderr(), "{danger}.");
            }
        }
        if is_over {
            return;
        } else if !is_heard {
            host.has_gone();
        }
    }
}
