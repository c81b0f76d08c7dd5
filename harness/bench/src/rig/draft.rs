//! Writing a rig file.

use std::fmt::Write;
use std::path::Path;

use super::raw::FORMAT_VERSION;
use crate::device::Terminal;

/// One card's values. Any that are not known are [`Draft::UNKNOWN`], which the reader refuses.
pub struct Draft<'a> {
    pub serial: &'a str,
    pub revision: &'a str,
    pub profile: &'a str,
    pub cells: &'a str,
    pub node_id: u8,
    pub can: &'a str,
    pub probe: &'a str,
    pub fixture: &'a str,
    pub fixture_serial: &'a str,
    pub calibration: &'a str,
    pub due: &'a str,
}

fn quoted(text: &str) -> String {
    toml::Value::from(text).to_string()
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
        port: &str,
        can: Option<&str>,
    ) -> String {
        let mut text = Self::file(Self::SERVED, Some(state_dir), &[]);
        _ = write!(
            text,
            "\n[[device]]\nkind = {}\nserial = \"twin\"\nrevision = \"simulated\"\nfixture = {}\n\
             fixture_serial = \"twin\"\ncalibration = {{ id = \"simulated\", due = 9999-12-31 }}\n",
            quoted(name),
            quoted(port)
        );
        if let Some(interface) = can {
            _ = writeln!(text, "can = {}", quoted(interface));
        }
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
                ("fixture", card.fixture),
                ("fixture_serial", card.fixture_serial),
            ] {
                _ = writeln!(text, "{key} = {}", quoted(value));
            }
            _ = writeln!(text, "node_id = {}", card.node_id);
            _ = writeln!(
                text,
                "calibration = {{ id = {}, due = {} }}",
                quoted(card.calibration),
                quoted(card.due)
            );
        }
        text
    }
}
