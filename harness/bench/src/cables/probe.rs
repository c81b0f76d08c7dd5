//! Finding and opening a USB debug probe.

use std::path::PathBuf;

use batt_core::BenchError;
use batt_core::error::with_causes;
use probe_rs::probe::{Probe, WireProtocol};

use probe_rs::probe::list::{Accessibility, Lister};

/// A probe that is plugged in.
#[derive(Clone, Debug)]
pub struct Attached {
    pub name: String,
    pub serial: Option<String>,
    pub permitted: bool,
}

/// The index of the one probe with this serial number.
pub fn select(attached: &[Attached], serial: &str) -> Result<usize, String> {
    let is_match =
        |probe: &&Attached| probe.serial.as_ref().is_some_and(|s| s.eq_ignore_ascii_case(serial));
    let mut matches = attached.iter().enumerate().filter(|(_, probe)| is_match(probe));
    match (matches.next(), matches.next()) {
        (Some((index, probe)), None) if probe.permitted => Ok(index),
        (Some(_), None) => Err(format!(
            "{serial} is forbidden to this user: install ci/rig/70-batt-hil.rules, then plug it in again"
        )),
        (Some(_), Some(_)) => {
            Err(format!("two probes have the serial number {serial}: unplug one"))
        }
        (None, _) if attached.is_empty() => {
            Err(format!("{serial} is missing, and no probe is plugged in"))
        }
        (None, _) => {
            let describe = |probe: &Attached| {
                format!("{} ({})", probe.serial.as_deref().unwrap_or("no serial"), probe.name)
            };
            let others: Vec<_> = attached.iter().map(describe).collect();
            Err(format!("{serial} is missing; these are plugged in: {}", others.join(", ")))
        }
    }
}

/// probe-rs has no one error for a probe that another program holds, but the OS's words are in it.
pub fn explain_open_failure(serial: &str, cause: &str) -> String {
    if cause.to_lowercase().contains("busy") {
        format!("{serial} is busy: close the debugger that has it ({cause})")
    } else {
        format!("{serial} cannot be opened: {cause}")
    }
}

fn describe(item: &probe_rs::probe::list::ProbeListItem) -> Attached {
    Attached {
        name: item.info.identifier.clone(),
        serial: item.info.serial_number.clone(),
        permitted: item.accessibility == Accessibility::Accessible,
    }
}

pub fn attached() -> Vec<Attached> {
    Lister::new().list_all_with_access().iter().map(describe).collect()
}

fn open(serial: &str) -> Result<Probe, BenchError> {
    let listed = Lister::new().list_all_with_access();
    let index = select(&listed.iter().map(describe).collect::<Vec<_>>(), serial)
        .map_err(BenchError::Probe)?;
    tracing::debug!(serial, name = listed[index].info.identifier, "opening a probe");
    let opened = listed[index]
        .info
        .open()
        .and_then(|mut probe| probe.select_protocol(WireProtocol::Swd).map(|()| probe));
    opened.map_err(|error| BenchError::Probe(explain_open_failure(serial, &with_causes(&error))))
}

/// Where a debug probe is.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum ProbeAddress {
    /// A USB probe's serial number.
    Usb(String),
    /// The socket of a served twin.
    Socket(PathBuf),
}

impl std::fmt::Display for ProbeAddress {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Usb(serial) => f.write_str(serial),
            Self::Socket(path) => write!(f, "unix:{}", path.display()),
        }
    }
}

impl ProbeAddress {
    /// Must be called from inside a job, since it blocks.
    pub fn open(&self) -> Result<Probe, BenchError> {
        match self {
            Self::Usb(serial) => open(serial),
            Self::Socket(path) => super::socket::open_served_probe(path),
        }
    }
}
