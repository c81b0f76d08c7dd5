//! Writing a rig file.

use std::fmt::Write;
use std::path::Path;

use super::raw::FORMAT_VERSION;
use crate::device::Terminal;
use crate::lab::Wire;

use batt_protocol::{I2cBus, Signal, Switch};

/// One card's values. Any that are not known are [`Draft::UNKNOWN`], which the reader refuses.
pub struct Draft<'a> {
    pub serial: &'a str,
    pub revision: &'a str,
    pub profile: &'a str,
    pub cells: &'a str,
    pub node_id: u8,
    pub can: &'a str,
    pub probe: &'a str,
    pub equipment: DraftEquipment,
}

/// A fixture, or any of a lab's own equipment.
#[derive(Clone, Debug, Default)]
pub struct DraftEquipment {
    /// Its port and its serial number.
    pub fixture: Option<(String, String)>,
    /// Its id and when it is due.
    pub calibration: Option<(String, String)>,
    pub console: Option<String>,
    pub by_hand: Vec<&'static str>,
    pub buses: Vec<(I2cBus, String)>,
    pub switches: Vec<(Switch, DraftLine)>,
    pub inputs: Vec<(Signal, DraftLine)>,
    pub instruments: Vec<DraftInstrument>,
}

/// A chip, a line of it, and whether that is low when it is on.
pub type DraftLine = (String, u32, bool);

#[derive(Clone, Debug)]
pub struct DraftInstrument {
    pub model: String,
    pub address: String,
    /// What its channels stand in for, from its first.
    pub wires: Vec<Wire>,
    pub aux_limit: Option<&'static str>,
}

fn quoted(text: &str) -> String {
    toml::Value::from(text).to_string()
}

/// In quotes if it has a dot, which would otherwise make it a table.
fn key(name: impl ToString) -> String {
    let name = name.to_string();
    if name.contains('.') { quoted(&name) } else { name }
}

impl DraftEquipment {
    /// Of a twin, whose errors are within every accuracy that is claimed.
    pub fn simulated_calibration() -> Option<(String, String)> {
        Some(("simulated".into(), "9999-12-31".into()))
    }

    /// A twin's fixture.
    pub fn simulated_fixture(port: &str, serial: &str) -> Self {
        let (fixture, calibration) =
            (Some((port.into(), serial.into())), Self::simulated_calibration());
        Self { fixture, calibration, ..Self::default() }
    }

    /// The last keys of a table, and then the tables inside it. `within` is its name and a dot.
    pub(crate) fn text(&self, within: &str) -> String {
        let mut text = String::new();
        if let Some((port, serial)) = &self.fixture {
            _ = writeln!(text, "fixture = {}\nfixture_serial = {}", quoted(port), quoted(serial));
        }
        if let Some((id, due)) = &self.calibration {
            _ = writeln!(text, "calibration = {{ id = {}, due = {} }}", quoted(id), quoted(due));
        }
        if let Some(port) = &self.console {
            _ = writeln!(text, "console = {}", quoted(port));
        }
        if !self.by_hand.is_empty() {
            _ = writeln!(text, "by_hand = {}", toml::Value::from(self.by_hand.clone()));
        }
        let line = |(chip, line, active_low): &DraftLine| {
            let low = if *active_low { ", active_low = true" } else { "" };
            format!("{{ chip = {}, line = {line}{low} }}", quoted(chip))
        };
        let tables: [(_, Vec<_>); 3] = [
            ("i2c", self.buses.iter().map(|(bus, path)| (key(bus), quoted(path))).collect()),
            ("switches", self.switches.iter().map(|(name, at)| (key(name), line(at))).collect()),
            ("inputs", self.inputs.iter().map(|(name, at)| (key(name), line(at))).collect()),
        ];
        for (table, pairs) in tables.into_iter().filter(|(_, pairs)| !pairs.is_empty()) {
            _ = writeln!(text, "\n[{within}{table}]");
            pairs.iter().for_each(|(key, value)| _ = writeln!(text, "{key} = {value}"));
        }
        for DraftInstrument { model, address, wires, aux_limit } in &self.instruments {
            let channels: Vec<_> =
                wires.iter().zip(1..).map(|(wire, at)| format!("{} = {at}", key(wire))).collect();
            _ = writeln!(
                text,
                "\n[[{within}instrument]]\nmodel = {}\naddress = {}\nchannels = {{ {} }}",
                quoted(model),
                quoted(address),
                channels.join(", ")
            );
            aux_limit.iter().for_each(|limit| _ = writeln!(text, "aux_limit = {}", quoted(limit)));
        }
        text
    }
}

impl Draft<'_> {
    pub const UNKNOWN: &'static str = "FILL-IN";
    /// The first line of a served twin's file, which marks it as safe to write over.
    pub const SERVED: &'static str =
        "# SIMULATED. Written by `batt-hil twin`, and good for as long as that runs.";

    /// The file for a served twin of a device other than the card.
    pub fn served_device(
        state_dir: &Path,
        (name, terminals): (&str, &[Terminal]),
        equipment: &DraftEquipment,
        can: Option<&str>,
    ) -> String {
        let mut text = Self::file(Self::SERVED, Some(state_dir), &[]);
        _ = writeln!(
            text,
            "\n[[device]]\nkind = {}\nserial = \"twin\"\nrevision = \"simulated\"",
            quoted(name)
        );
        if let Some(interface) = can {
            _ = writeln!(text, "can = {}", quoted(interface));
        }
        text += &equipment.text("device.");
        text.push_str("\n[device.channels]\n");
        for terminal in terminals {
            _ = writeln!(text, "{} = {}", terminal.name, quoted(terminal.on_twin));
        }
        text
    }

    pub fn file(heading: &str, state_dir: Option<&Path>, cards: &[Self]) -> String {
        let mut text = format!("{heading}\nformat_version = {FORMAT_VERSION}\n");
        if let Some(folder) = state_dir {
            _ = writeln!(text, "state_dir = {}", quoted(&folder.to_string_lossy()));
        }
        for card in cards {
            text.push_str("\n[[card]]\n");
            for (key, value) in [
                ("serial", card.serial),
                ("revision", card.revision),
                ("profile", card.profile),
                ("cells", card.cells),
                ("can", card.can),
                ("probe", card.probe),
            ] {
                _ = writeln!(text, "{key} = {}", quoted(value));
            }
            _ = writeln!(text, "node_id = {}", card.node_id);
            text += &card.equipment.text("card.");
        }
        text
    }
}
