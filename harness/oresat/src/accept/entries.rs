//! What no bench can measure, and so the operator enters: mass, cell serials and inspections.

use std::collections::BTreeMap;
use std::path::Path;

use batt_core::InputError;
use batt_core::input::{read_text, suggestion};
use batt_core::units::Unit;

use crate::card::Cell;

const LARGEST_FILE_MIB: u64 = 1;
const MOST_ENTRIES: usize = 64;
const LONGEST_KEY: usize = 60;
const LONGEST_VALUE: usize = 500;
const INSPECTION: &str = "inspection.";
/// Each with what to ask the operator, if a stage must have it.
const KEYS: [(&str, Option<&str>); 10] = [
    ("mass", Some("The card's mass with its cells, in grams")),
    ("ambient", Some("The air's temperature beside the card, in °C")),
    ("pack1.cell1.serial", Some("The serial of pack 1's lower cell")),
    ("pack1.cell2.serial", Some("The serial of pack 1's upper cell")),
    ("pack2.cell1.serial", Some("The serial of pack 2's lower cell")),
    ("pack2.cell2.serial", Some("The serial of pack 2's upper cell")),
    ("inspection.cells", Some("No cell has a dent, a leak or a torn sleeve (pass or fail)")),
    ("inspection.card", Some("No part, wire or thermistor is loose or damaged (pass or fail)")),
    ("scale_error", None),
    ("remarks", None),
];

/// Values that have been checked, each by its key in lower case.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Entries(pub(super) BTreeMap<String, String>);

fn split(setting: &str) -> Result<(String, &str), String> {
    let wrong = || format!("`{setting:.80}` should be KEY=VALUE, such as mass=251.3g");
    let (key, value) = setting.split_once('=').ok_or_else(wrong)?;
    Ok((key.trim().to_lowercase(), value))
}

fn is_a_key(key: &str) -> bool {
    let is_a_name = |name: &str| {
        !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c))
    };
    KEYS.iter().any(|(known, _)| *known == key)
        || key.len() <= LONGEST_KEY && key.strip_prefix(INSPECTION).is_some_and(is_a_name)
}

/// The value as the record keeps it.
fn checked(key: &str, value: &str) -> Result<String, String> {
    let value = value.trim();
    let unquoted = value.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    let value = unquoted.unwrap_or(value).trim();
    if value.is_empty() || value.len() > LONGEST_VALUE || value.chars().any(char::is_control) {
        return Err(format!("must be one line of 1 to {LONGEST_VALUE} bytes"));
    }
    match key {
        "ambient" => Ok(Unit::Celsius.format(Unit::Celsius.parse(value)?, 0.0)),
        "mass" | "scale_error" => match Unit::Gram.parse(value)? {
            grams if (1e-3..=1e5).contains(&grams) => Ok(Unit::Gram.format(grams, 0.0)),
            _ => Err("must be from 0.001 g to 100 kg".into()),
        },
        _ if key.starts_with(INSPECTION) => {
            let (word, remark) = value.split_once(':').unwrap_or((value, ""));
            let word = word.trim().to_lowercase();
            match (word.as_str(), remark.trim()) {
                ("pass" | "fail", "") => Ok(word),
                ("pass" | "fail", remark) => Ok(format!("{word}: {remark}")),
                _ => {
                    Err(format!("`{value}` should be pass or fail, with any remark after a colon"))
                }
            }
        }
        _ => Ok(value.to_owned()),
    }
}

impl Entries {
    /// Reads a file of up to 1 MiB, with a `KEY=VALUE` to a line.
    pub fn open(path: &Path) -> Result<Self, InputError> {
        Self::parse(&path.display().to_string(), &read_text(path, LARGEST_FILE_MIB)?)
    }

    /// Only a whole line can be a comment, since a serial or a remark may hold a `#`.
    pub fn parse(origin: &str, text: &str) -> Result<Self, InputError> {
        let mut entries = Self::default();
        for (index, line) in text.lines().map(str::trim).enumerate() {
            if !line.is_empty() && !line.starts_with('#') {
                let refusal = |cause| InputError::new(origin, cause).at_line(index + 1);
                entries.add(line).map_err(refusal)?;
            }
        }
        Ok(entries)
    }

    /// Whether a `KEY=VALUE` has the key of an entry.
    pub fn takes(setting: &str) -> bool {
        split(setting).is_ok_and(|(key, _)| is_a_key(&key))
    }

    /// Takes one `KEY=VALUE`, whose key must be new.
    pub fn add(&mut self, setting: &str) -> Result<(), String> {
        let (key, value) = split(setting)?;
        if !is_a_key(&key) {
            let key = format!("{key:.LONGEST_KEY$}");
            let advice = suggestion(&key, &KEYS.map(|(known, _)| known));
            return Err(format!("unknown key `{key}`; {advice}"));
        } else if self.0.contains_key(&key) {
            return Err(format!("{key} is given twice"));
        } else if self.0.len() >= MOST_ENTRIES {
            return Err(format!("a stage takes at most {MOST_ENTRIES} entries"));
        }
        let value = checked(&key, value).map_err(|cause| format!("{key}: {cause}"))?;
        self.0.insert(key, value);
        Ok(())
    }

    /// These, and whichever of `others` have another key.
    pub fn or(self, mut others: Self) -> Self {
        others.0.extend(self.0);
        others
    }

    /// Each key that a stage needs and these lack, with what to ask the operator.
    pub fn missing(&self) -> Vec<(&'static str, &'static str)> {
        let lacking = KEYS.iter().filter(|(key, _)| !self.0.contains_key(*key));
        lacking.filter_map(|&(key, question)| Some((key, question?))).collect()
    }

    /// What a model of an operator enters for the twin, whose air is at this temperature.
    pub fn of_the_twin(ambient_celsius: f64) -> Self {
        let serials =
            Cell::ALL.map(|cell| (cell.key("serial"), format!("twin-{}", cell.index() + 1)));
        let others = [
            ("mass", "250 g".to_owned()),
            ("ambient", Unit::Celsius.format(ambient_celsius, 0.0)),
            ("inspection.cells", "pass".into()),
            ("inspection.card", "pass".into()),
        ];
        Self(
            others.map(|(key, value)| (key.to_owned(), value)).into_iter().chain(serials).collect(),
        )
    }

    /// Each inspection's key, and whether it passed.
    pub(super) fn inspections(&self) -> impl Iterator<Item = (&str, bool)> {
        let inspections = self.0.iter().filter(|(key, _)| key.starts_with(INSPECTION));
        inspections.map(|(key, value)| (key.as_str(), value.starts_with("pass")))
    }
}

/// An entry of this stage, or of an earlier one, as a number.
pub(super) fn number(entries: &BTreeMap<String, String>, key: &str, unit: Unit) -> Option<f64> {
    unit.parse(entries.get(key)?).ok()
}
