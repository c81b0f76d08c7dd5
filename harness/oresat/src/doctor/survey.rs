//! What is plugged in, and a first rig file from it.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use batt_bench::cables::probe::{Attached, attached};
use batt_bench::cables::{CanPort, SerialPort};
use batt_bench::instrument::Model;
use batt_bench::rig::{Draft, DraftEquipment};
use batt_bench::twin::Kit;
use batt_core::BenchError;

use super::{Finding, Findings, Health};

use batt_protocol::{Answer, Command, Framer, Message, Request, Switch, encode};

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
    /// Each I2C bus that is on USB, with its adapter's name.
    pub bridges: Vec<(String, String)>,
    /// Each GPIO chip that is on an MCP2221, as a C3 Proxy's is.
    pub gpio_chips: Vec<String>,
    /// Each instrument that is on USB.
    pub usbtmc: Vec<String>,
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
        .with_lab_equipment(Path::new("/sys"))
    }

    /// Adds what the kernel lists of bridges and instruments. None of them is opened.
    pub fn with_lab_equipment(mut self, sys: &Path) -> Self {
        // Each entry is a link into the tree of devices, so its target tells what it hangs from.
        let devices = |folder: &str, is_wanted: fn(&str) -> bool| -> Vec<(String, PathBuf)> {
            let found = entries(&sys.join(folder)).into_iter().filter_map(|entry| {
                let device = format!("/dev/{}", entry.file_name()?.to_str()?);
                is_wanted(entry.canonicalize().ok()?.to_str()?).then_some((device, entry))
            });
            found.collect()
        };
        let name = |entry: PathBuf| {
            fs::read_to_string(entry.join("name")).unwrap_or_default().trim().to_owned()
        };
        let buses = devices("class/i2c-dev", |path| path.contains("/usb"));
        self.bridges = buses.into_iter().map(|(device, entry)| (device, name(entry))).collect();
        let only_names =
            |found: Vec<(String, PathBuf)>| found.into_iter().map(|(device, _)| device).collect();
        self.gpio_chips =
            only_names(devices("bus/gpio/devices", |path| path.contains(":04D8:00DD.")));
        self.usbtmc = only_names(devices("class/usbmisc", |path| path.contains("/usbtmc")));
        self
    }

    /// The equipment that what is plugged in suggests. `None` is the fixture.
    pub fn likely_kit(&self) -> Option<Kit> {
        match (self.fixtures().next(), self.usbtmc.first(), self.bridges.first()) {
            (Some(_), ..) => None,
            (_, Some(_), _) => Some(Kit::Instruments),
            (.., Some(_)) => Some(Kit::Starter),
            _ => Some(Kit::Probe),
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
            interfaces: names
                .map(|name| {
                    (name.clone(), CanPort::open(&name).err().map(|error| error.to_string()))
                })
                .collect(),
            ports: entries(ports).into_iter().map(port).collect(),
            ..Self::default()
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
                Err(why) => findings.unchecked("serial port", format!("{}: {why}", path.display())),
            }
        }
        for (device, name) in &self.bridges {
            findings.add("I2C bridge", Health::Sound, format!("{device} is {name}"));
        }
        self.gpio_chips.iter().for_each(|chip| {
            findings.add("GPIO", Health::Sound, format!("{chip} is on an MCP2221"))
        });
        self.usbtmc.iter().for_each(|device| {
            findings.unchecked("instrument", format!("{device} was not asked who it is"))
        });
        for (subject, missing, fix) in [
            ("probe", self.card_probes().next().is_none(), "plug in a debug probe for each card"),
            (
                "CAN",
                self.interfaces.is_empty(),
                "plug in a SocketCAN adapter, then run ci/rig/can-up",
            ),
            (
                "I2C bridge or fixture",
                self.fixtures().next().is_none() && self.bridges.is_empty(),
                "with only a probe and CAN, few tests can run; docs/rig.md says what to add",
            ),
        ] {
            if missing {
                findings.warn_unless(subject, false, "none found", fix);
            }
        }
        all
    }

    /// A lab's equipment, with what is plugged in where there is only one thing that it could be.
    fn lab_draft(&self, kit: Kit) -> DraftEquipment {
        let unknown = Draft::UNKNOWN;
        let mut draft = kit.for_card(false, unknown);
        draft.calibration = draft.calibration.and(Some((unknown.into(), unknown.into())));
        // The gauges are reached through the probe.
        draft.buses.truncate(1);
        if let ([(device, _)], Some((_, opd))) = (&self.bridges[..], draft.buses.first_mut()) {
            device.clone_into(opd);
        }
        match &self.gpio_chips[..] {
            // As on a C3 Proxy, whose GP2 grounds !SD while it is low.
            [chip] if !draft.buses.is_empty() => {
                let lines = [(Switch::OpdPower, 3), (Switch::InhibitCells, 2)];
                draft.switches =
                    lines.map(|(switch, line)| (switch, (chip.clone(), line, true))).into();
            }
            _ => draft.switches.clear(),
        }
        draft.instruments.iter_mut().for_each(|instrument| instrument.model = unknown.into());
        draft
    }

    /// A rig file for one card on a lab's equipment, or with no kit, for a card on each fixture. What
    /// cannot be known from here is left to fill in.
    pub fn draft(&self, kit: Option<Kit>) -> String {
        let unknown = Draft::UNKNOWN;
        let only = |choices: Vec<&'_ str>| {
            if let [only] = choices[..] { only.to_owned() } else { unknown.to_owned() }
        };
        let can = only(self.interfaces.iter().map(|(name, _)| name.as_str()).collect());
        let with_fixture = |(port, serial): (String, &str)| DraftEquipment {
            fixture: Some((port, serial.to_owned())),
            calibration: Some((unknown.into(), unknown.into())),
            ..DraftEquipment::default()
        };
        let mut benches: Vec<_> = match kit {
            Some(kit) => vec![self.lab_draft(kit)],
            None => self.fixtures().take(4).map(with_fixture).collect(),
        };
        if benches.is_empty() {
            benches.push(with_fixture((unknown.to_owned(), unknown)));
        }
        let probe = only(
            self.card_probes().filter(|_| benches.len() < 2).map(|(_, serial)| serial).collect(),
        );
        let (cells, advice) = match kit {
            None => (
                unknown,
                "`cells` is \"emulated\" or \"live\", and `due` a date like 2027-06-30.".to_owned(),
            ),
            Some(kit) if kit.has_instruments() => {
                let models = Model::names().join(", ");
                (
                    "emulated",
                    format!(
                        "Take out what you do not have. `due` is a date like 2027-06-30.\n# A `model` is a file of your own, or one of: {models}."
                    ),
                )
            }
            Some(_) => ("live", "Take out what you do not have.".to_owned()),
        };
        let cards = benches.into_iter().zip((4..).step_by(4)).map(|(equipment, node_id)| Draft {
            node_id,
            serial: unknown,
            revision: "v3.0",
            profile: "chibios",
            cells,
            can: &can,
            probe: &probe,
            equipment,
        });
        Draft::file(
            &format!("# Replace each {unknown}. {advice}"),
            None,
            &cards.collect::<Vec<_>>(),
        )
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
