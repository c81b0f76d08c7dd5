//! One fixture of a rig file, for the commands that need no card.

use std::path::{Path, PathBuf};

use batt_core::input::{read_text, suggestion};
use batt_core::{BenchError, InputError};
use toml_edit::{DocumentMut, Item, TableLike};

use super::{Draft, Equipment, Rig};
use crate::cables::{Cables, FixtureLink, RigCables, SerialPort};
use crate::capability::Capability;
use crate::lock::CardLock;
use crate::profile::Profile;

#[derive(Clone, Debug)]
pub struct FixtureEntry {
    /// The serial of its card or device, which names its lock.
    pub owner: String,
    pub serial: String,
    /// What it was built without.
    pub without: Vec<Capability>,
    port: PathBuf,
    state_dir: PathBuf,
}

/// Each card's table and each device's, however they are written.
pub(super) fn owners(document: &mut DocumentMut) -> Vec<&mut dyn TableLike> {
    let mut tables: Vec<&mut dyn TableLike> = Vec::new();
    for (_, item) in document.iter_mut() {
        match item {
            Item::ArrayOfTables(array) => tables.extend(array.iter_mut().map(|table| table as _)),
            Item::Value(toml_edit::Value::Array(array)) => tables
                .extend(array.iter_mut().filter_map(|each| Some(each.as_inline_table_mut()? as _))),
            _ => {}
        }
    }
    tables
}

/// A rig file as it is drafted has nothing yet of the card, its cables or a calibration. This fills
/// those in, each on its own line, so that the rest can be read.
fn with_stand_ins(text: &str) -> Option<String> {
    let fill = |table: &mut dyn TableLike, key: &str, stand_in: &str| {
        let value = table.get_mut(key).and_then(Item::as_value_mut);
        if let Some(value) = value.filter(|value| value.as_str() == Some(Draft::UNKNOWN)) {
            *value = stand_in.into();
        }
    };
    let mut document = text.parse().ok()?;
    for (table, number) in owners(&mut document).into_iter().zip(1..) {
        for key in ["serial", "revision", "can", "probe"] {
            fill(table, key, &format!("unnamed-{number}"));
        }
        fill(table, "cells", "emulated");
        if let Some(calibration) = table.get_mut("calibration").and_then(Item::as_table_like_mut) {
            fill(calibration, "id", "none");
            fill(calibration, "due", "1970-01-01");
        }
    }
    Some(document.to_string())
}

impl FixtureEntry {
    /// The only fixture, or the one that `wanted` names by its own serial number or its card's.
    pub fn open(
        path: &Path,
        profiles: &[&'static Profile],
        wanted: Option<&str>,
    ) -> Result<Self, InputError> {
        Self::parse(path, &read_text(path, 1)?, profiles, wanted)
    }

    pub(super) fn parse(
        path: &Path,
        text: &str,
        profiles: &[&'static Profile],
        wanted: Option<&str>,
    ) -> Result<Self, InputError> {
        let (origin, folder) = (path.display().to_string(), path.parent().unwrap_or(Path::new("")));
        let filled = with_stand_ins(text);
        let rig = Rig::parse(&origin, filled.as_deref().unwrap_or(text), folder, profiles)?;
        let cards = rig.cards.into_iter().map(|card| (card.serial, card.mounting));
        let devices = rig.devices.into_iter().map(|device| (device.serial, device.mounting));
        let entry = |(owner, mounting): (String, super::Mounting)| match mounting.equipment {
            Equipment::Fixture { port, serial, without } => {
                Some(Self { owner, serial, without, port, state_dir: rig.state_dir.clone() })
            }
            Equipment::Lab { .. } => None,
        };
        let all: Vec<_> = cards.chain(devices).filter_map(entry).collect();
        let names: Vec<_> = all.iter().map(|entry| entry.owner.as_str()).collect();
        let is_named = |entry: &&Self, name: &str| {
            [&entry.owner, &entry.serial].iter().any(|own| own.eq_ignore_ascii_case(name.trim()))
        };
        let chosen: Vec<_> =
            all.iter().filter(|entry| wanted.is_none_or(|name| is_named(entry, name))).collect();
        let cause = match (&chosen[..], wanted) {
            ([only], _) => return Ok((*only).clone()),
            _ if all.is_empty() => {
                "has no `fixture`, and the loop-back plug fits nothing else".into()
            }
            ([], Some(name)) => {
                format!("has no fixture for `{name}`; {}", suggestion(name, &names))
            }
            _ => format!(
                "has several fixtures: say with --card which is on the plug, from {}",
                names.join(", ")
            ),
        };
        Err(InputError::new(origin, cause))
    }

    /// Takes its lock, without waiting, and opens its port. It must be called inside a runtime.
    pub fn connect(&self, purpose: &str) -> Result<(CardLock, Box<dyn Cables>), BenchError> {
        let lock =
            CardLock::try_acquire(&self.state_dir, &self.owner, purpose)?.map_err(|holder| {
                BenchError::Wiring(format!("the fixture is held by {holder}: wait for that to end"))
            })?;
        let port = || Ok(Box::new(SerialPort::open(&self.port)?) as Box<dyn FixtureLink>);
        Ok((lock, Box::new(RigCables::open(port, None, None)?)))
    }
}
