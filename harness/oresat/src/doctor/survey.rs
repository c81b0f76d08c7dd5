//! What is plugged in, and a first rig file from it.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use batt_bench::cables::probe::{Attached, attached};
use batt_bench::cables::{CanPort, SerialPort};
use batt_bench::rig::Draft;
use batt_core::BenchError;

use super::{Finding, Findings, Health};

use batt_protocol::{Answer, Command, Framer, Message, Request, encode};

/// ARPHRD_CAN.
const CAN_LINK_TYPE: &str = "280";

/// The probes, CAN interfaces and serial ports of this machine.
#[derive(Debug, Default)]
pub struct Survey {
    pub probes: Vec<Attached>,
    /// Each with its problem, if it has one.
    pub(crate) interfaces: Vec<(String, Option<String>)>,
    /// Each with the serial number of the fixture on it, or the reason to think that there is none.
    pub ports: Vec<(PathBuf, Result<String, String>)>,
}

fn entries(folder: &Path) -> Vec<PathBuf> {
    let mut paths: Vec<_> =
        fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path()).collect();
    paths.sort();
    paths
}

impl Survey {
    /// Looks around. Only a port that belongs to an ST-LINK, as a fixture's does, is opened, and all
    /// that it is sent is the question of who it is.
    pub fn take() -> Self {
        Self {
            probes: attached(),
            ..Self::of(Path::new("/sys/class/net"), Path::new("/dev/serial/by-id"))
        }
    }

    pub fn of(links: &Path, ports: &Path) -> Self {
        let Ok(runtime) = batt_bench::event_loop::runtime() else {
            return Self::default();
        };
        let _context = runtime.enter();
        let is_can = |link: &PathBuf| {
            fs::read_to_string(link.join("type")).is_ok_and(|kind| kind.trim() == CAN_LINK_TYPE)
        };
        let names = entries(links)
            .into_iter()
            .filter(is_can)
            .filter_map(|link| Some(link.file_name()?.to_str()?.to_owned()));
        let port = |path: PathBuf| {
            let found = match path
                .file_name()
                .is_some_and(|name| name.to_string_lossy().to_lowercase().contains("stlink"))
            {
                true => runtime.block_on(identify(&path)).map_err(|error| error.to_string()),
                false => Err("not an ST-LINK's port, so not asked".into()),
            };
            (path, found)
        };
        Self {
            probes: Vec::new(),
            interfaces: names
                .map(|name| {
                    (name.clone(), CanPort::open(&name).err().map(|error| error.to_string()))
                })
                .collect(),
            ports: entries(ports).into_iter().map(port).collect(),
        }
    }

    /// Each fixture's port and serial number.
    fn fixtures(&self) -> impl Iterator<Item = (String, &str)> {
        self.ports.iter().filter_map(|(path, serial)| {
            Some((path.display().to_string(), serial.as_deref().ok()?))
        })
    }

    /// A fixture's own ST-LINK is a probe too, and must not be taken for a card's.
    fn card_probes(&self) -> impl Iterator<Item = (&Attached, &str)> {
        let named = self.probes.iter().filter_map(|probe| Some((probe, probe.serial.as_deref()?)));
        named.filter(|(_, serial)| !self.fixtures().any(|(port, _)| port.contains(serial)))
    }

    /// One line for each thing found, and one for each kind that is missing.
    pub fn findings(&self) -> Vec<Finding> {
        let mut all = Vec::new();
        let mut findings = Findings { report: &mut |finding| all.push(finding) };
        for (probe, serial) in self.card_probes() {
            findings.warn_unless(
                "probe",
                probe.permitted,
                format!("{serial} is {}", probe.name),
                "install ci/rig/70-batt-hil.rules to use it",
            );
        }
        for (name, problem) in &self.interfaces {
            match problem {
                None => findings.add("CAN", Health::Sound, format!("{name} is up")),
                Some(problem) => findings.add("CAN", Health::Warning, problem),
            }
        }
        for (path, found) in &self.ports {
            match found {
                Ok(serial) => findings.add(
                    "fixture",
                    Health::Sound,
                    format!("{serial} is on {}", path.display()),
                ),
                Err(why) => {
                    findings.add("serial port", Health::Sound, format!("{}: {why}", path.display()))
                }
            }
        }
        for (subject, missing, fix) in [
            ("probe", self.card_probes().next().is_none(), "plug in a debug probe for each card"),
            (
                "CAN",
                self.interfaces.is_empty(),
                "plug in a SocketCAN adapter, then run ci/rig/can-up",
            ),
            (
                "fixture",
                self.fixtures().next().is_none(),
                "plug in a fixture board with its firmware flashed",
            ),
        ] {
            if missing {
                findings.warn_unless(subject, false, "none found", fix);
            }
        }
        all
    }

    /// A rig file with a card for each fixture. What cannot be known from here is left to fill in.
    pub fn draft(&self) -> String {
        let unknown = Draft::UNKNOWN;
        let only = |choices: Vec<&'_ str>| {
            if let [only] = choices[..] { only.to_owned() } else { unknown.to_owned() }
        };
        let can = only(self.interfaces.iter().map(|(name, _)| name.as_str()).collect());
        let mut fixtures: Vec<_> = self.fixtures().take(4).collect();
        let probe = only(
            self.card_probes().filter(|_| fixtures.len() < 2).map(|(_, serial)| serial).collect(),
        );
        if fixtures.is_empty() {
            fixtures.push((unknown.to_owned(), unknown));
        }
        let cards = fixtures.iter().zip((4..).step_by(4)).map(|((port, serial), node_id)| Draft {
            node_id,
            serial: unknown,
            revision: "v3.0",
            profile: "chibios",
            cells: unknown,
            can: &can,
            probe: &probe,
            fixture: port,
            fixture_serial: serial,
            calibration: unknown,
            due: unknown,
        });
        let heading = format!(
            "# Replace each {unknown}. `cells` is \"emulated\" or \"live\", and `due` a date like 2027-06-30."
        );
        Draft::file(&heading, None, &cards.collect::<Vec<_>>())
    }
}

async fn identify(path: &Path) -> Result<String, BenchError> {
    let silent = || BenchError::FixtureSilent("identify".into());
    let mut port = SerialPort::open(path)?;
    port.write(
        encode(&Request { sequence: 1, command: Command::Identify })
            .map_err(|_| silent())?
            .as_bytes(),
    )
    .await?;
    let mut framer = Framer::default();
    let answer = async {
        loop {
            for byte in port.read().await? {
                if let Some(Ok(Message::Reply {
                    answer: Ok(Answer::Identity { serial, .. }),
                    ..
                })) = framer.push(byte).map(|body| body?.parse())
                {
                    return Ok(String::from_utf8_lossy(&serial.0).into_owned());
                }
            }
        }
    };
    tokio::time::timeout(Duration::from_secs(1), answer).await.map_err(|_| silent())?
}
