//! Reading and checking a rig file. `docs/rig.md` describes the format.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::ops::Range;
use std::path::Path;

use batt_core::InputError;
use batt_core::input::{TomlFile, read_text};
use toml::Spanned;

use super::equipment_file::{EquipmentReader, filled_in};
use super::raw::{FORMAT_VERSION, RawCard, RawDevice, RawEquipment, RawRig, RawVersion, Text};
use super::{CardConfig, DeviceConfig, Equipment, Mounting, Rig};
use crate::cables::ProbeAddress;
use crate::capability::Capability;
use crate::lab::Wire;
use crate::profile::Profile;

const MOST_CARDS: usize = 4;
const MOST_DEVICES: usize = 16;
const MOST_CHANNELS: usize = 128;
/// Shared by every user of the machine, and kept across a reboot.
const DEFAULT_STATE_DIR: &str = "/var/tmp/batt-hil";

impl Rig {
    /// Reads a rig file. Its cards may name any of `profiles`, or a file of their own.
    pub fn open(path: &Path, profiles: &[&'static Profile]) -> Result<Self, InputError> {
        let origin = path.display().to_string();
        let text = read_text(path, 1)?;
        Self::parse(&origin, &text, path.parent().unwrap_or(Path::new("")), profiles)
    }

    /// Relative paths in the file are taken from `folder`.
    pub fn parse(
        origin: &str,
        text: &str,
        folder: &Path,
        profiles: &[&'static Profile],
    ) -> Result<Self, InputError> {
        let reader =
            Reader { file: TomlFile { origin, text }, folder, profiles, taken: RefCell::default() };
        let file = &reader.file;
        if let Some(version) = file.parse::<RawVersion>()?.format_version
            && *version.get_ref() != FORMAT_VERSION
        {
            let cause = format!(
                "this is format version {version}, and this batt-hil reads version {FORMAT_VERSION}"
            );
            return Err(file.error(version.span(), cause));
        }
        let raw: RawRig = file.parse()?;
        if let Some(extra) = raw.card.get(MOST_CARDS) {
            return Err(file.error(extra.span(), format!("a rig holds at most {MOST_CARDS} cards")));
        }
        let mut cards = Vec::new();
        for card in &raw.card {
            cards.push(reader.card(card, &cards)?);
        }
        if let Some(extra) = raw.device.get(MOST_DEVICES) {
            return Err(file
                .error(extra.span(), format!("a rig holds at most {MOST_DEVICES} other devices")));
        }
        let mut devices = Vec::new();
        for device in &raw.device {
            devices.push(reader.device(device, &cards, &devices)?);
        }
        if cards.is_empty() && devices.is_empty() {
            return Err(InputError::new(origin, "has no [[card]] table, and no [[device]]"));
        }
        let state_dir = raw.state_dir.map(|dir| reader.text(&dir, "state_dir")).transpose()?;
        let state_dir = folder.join(state_dir.as_deref().unwrap_or(DEFAULT_STATE_DIR));
        Ok(Self { origin: origin.to_owned(), state_dir, cards, devices })
    }
}

/// A serial names a lock and a folder of logs, so it must be safe in a path.
pub fn check_serial(serial: &str) -> Result<(), &'static str> {
    let safe = serial.len() <= 40
        && serial.starts_with(|c: char| c.is_ascii_alphanumeric())
        && serial.chars().all(|c| c.is_ascii_alphanumeric() || "-_.".contains(c));
    if safe { Ok(()) } else { Err("must be up to 40 letters, digits, `-`, `_` and `.`") }
}

struct Reader<'a> {
    file: TomlFile<'a>,
    folder: &'a Path,
    profiles: &'a [&'static Profile],
    /// Each piece of equipment that has been named, and whose it is.
    taken: RefCell<BTreeMap<String, String>>,
}

impl Reader<'_> {
    fn text(&self, value: &Text, key: &str) -> Result<String, InputError> {
        filled_in(&self.file, value, key)
    }

    fn mounting(
        &self,
        owner: &str,
        raw: &RawEquipment<'_>,
        table: Range<usize>,
    ) -> Result<Mounting, InputError> {
        let mut reader =
            EquipmentReader { file: &self.file, folder: self.folder, claims: Vec::new() };
        let mounting = reader.mounting(raw, table)?;
        reader.claims.sort_by_key(|(_, span)| span.start);
        for (piece, span) in reader.claims {
            let what = piece.lines().next().unwrap_or_default().to_owned();
            if let Some(other) = self.taken.borrow_mut().insert(piece, owner.to_owned()) {
                return Err(self.file.error(span, format!("{other} already uses {what}")));
            }
        }
        Ok(mounting)
    }

    /// Refuses a lab's equipment that does not go with the card's kind of cells.
    fn check_cells(&self, card: &CardConfig, key: &Text) -> Result<(), InputError> {
        let Equipment::Lab { lab, by_hand } = &card.mounting.equipment else { return Ok(()) };
        let missing: Vec<_> = (0..4).map(Wire::Cell).filter(|&cell| !lab.has(cell)).collect();
        let cause = match (card.live_cells, &missing[..]) {
            (false, [cell, ..]) => {
                format!(
                    "emulated cells need a `fixture`, or an instrument for each, and `{cell}` has none"
                )
            }
            (true, ..) if missing.len() < 4 => {
                "no instrument can stand in for a cell that is live".into()
            }
            (true, _) if by_hand.iter().any(|by| *by != Capability::Thermistors) => {
                "nothing could switch a load that is set by hand off live cells".into()
            }
            _ => return Ok(()),
        };
        Err(self.file.error(key.span(), cause))
    }

    fn card(
        &self,
        table: &Spanned<RawCard>,
        earlier: &[CardConfig],
    ) -> Result<CardConfig, InputError> {
        let (raw, serial) = (table.get_ref(), self.serial(&table.get_ref().serial)?);
        let profile = self.profile(&raw.profile)?;
        let card = CardConfig {
            revision: self.text(&raw.revision, "revision")?,
            profile,
            chip: self.chip(raw.chip.as_ref(), profile)?,
            live_cells: self.file.choice(&raw.cells, "cells", &["emulated", "live"])? == 1,
            flight: raw.flight,
            node_id: self.node_id(&raw.node_id)?,
            can: self.text(&raw.can, "can")?,
            probe: self.probe(&raw.probe)?,
            attach_under_reset: raw.attach_under_reset,
            probe_khz: raw.probe_khz.as_ref().map(|khz| self.probe_khz(khz)).transpose()?,
            mounting: self.mounting(&format!("card {serial}"), &raw.equipment(), table.span())?,
            serial,
        };
        self.check_cells(&card, &raw.cells)?;
        for other in earlier {
            // A card's ten TPDOs take the identifiers of the next two node numbers as well.
            let ids_overlap = card.can == other.can && card.node_id.abs_diff(other.node_id) < 3;
            let clash = [
                (
                    card.serial.eq_ignore_ascii_case(&other.serial),
                    raw.serial.span(),
                    "has this serial",
                ),
                (card.probe == other.probe, raw.probe.span(), "uses this probe"),
                (
                    ids_overlap,
                    raw.node_id.span(),
                    "is on this bus with a node id less than 3 away, so its TPDOs collide",
                ),
            ];
            if let Some((_, span, what)) = clash.into_iter().find(|(clashes, ..)| *clashes) {
                return Err(self.file.error(span, format!("card {} already {what}", other.serial)));
            }
        }
        Ok(card)
    }

    fn device(
        &self,
        table: &Spanned<RawDevice>,
        cards: &[CardConfig],
        earlier: &[DeviceConfig],
    ) -> Result<DeviceConfig, InputError> {
        let (raw, serial) = (table.get_ref(), self.serial(&table.get_ref().serial)?);
        let others =
            cards.iter().map(|card| &card.serial).chain(earlier.iter().map(|other| &other.serial));
        if let Some(taken) = others.into_iter().find(|other| other.eq_ignore_ascii_case(&serial)) {
            return Err(self
                .file
                .error(raw.serial.span(), format!("the serial {taken} is already taken")));
        }
        if raw.channels.len() > MOST_CHANNELS {
            return Err(self
                .file
                .error(raw.kind.span(), format!("a device has at most {MOST_CHANNELS} channels")));
        }
        let channel = |(name, channel): (&String, &Text)| {
            (name.clone(), channel.get_ref().clone(), self.file.line(channel.span()))
        };
        let mut channels: Vec<_> = raw.channels.iter().map(channel).collect();
        channels.sort_by_key(|&(.., line)| line);
        let device = DeviceConfig {
            kind: self.text(&raw.kind, "kind")?,
            revision: self.text(&raw.revision, "revision")?,
            mounting: self.mounting(&serial, &raw.equipment(), table.span())?,
            serial,
            can: raw.can.as_ref().map(|can| self.text(can, "can")).transpose()?,
            node_id: raw.node_id.as_ref().map(|id| self.node_id(id)).transpose()?,
            probe: raw.probe.as_ref().map(|probe| self.probe(probe)).transpose()?,
            line: self.file.line(table.span()),
            channels,
        };
        let of_cards = cards.iter().map(|card| (&card.serial, Some(&card.probe)));
        let mut probes =
            of_cards.chain(earlier.iter().map(|other| (&other.serial, other.probe.as_ref())));
        if let Some((raw, (serial, _))) =
            raw.probe.as_ref().zip(probes.find(|(_, probe)| *probe == device.probe.as_ref()))
        {
            return Err(self.file.error(raw.span(), format!("{serial} already uses this probe")));
        }
        Ok(device)
    }

    fn profile(&self, raw: &Text) -> Result<&'static Profile, InputError> {
        let text = self.text(raw, "profile")?;
        if text.to_lowercase().ends_with(".toml") {
            return Profile::open(&self.folder.join(text));
        }
        let names: Vec<_> = self.profiles.iter().map(|profile| profile.name.as_str()).collect();
        Ok(self.profiles[self.file.choice(raw, "profile", &names)?])
    }

    fn node_id(&self, raw: &toml::Spanned<i64>) -> Result<u8, InputError> {
        let id = u8::try_from(*raw.get_ref()).ok().filter(|id| (1..=127).contains(id));
        id.ok_or_else(|| self.file.error(raw.span(), "`node_id` must be from 1 to 127"))
    }

    fn probe_khz(&self, raw: &toml::Spanned<i64>) -> Result<u32, InputError> {
        let khz = u32::try_from(*raw.get_ref()).ok().filter(|khz| (100..=50_000).contains(khz));
        khz.ok_or_else(|| self.file.error(raw.span(), "`probe_khz` must be from 100 to 50000"))
    }

    fn probe(&self, raw: &Text) -> Result<ProbeAddress, InputError> {
        let probe = self.text(raw, "probe")?;
        Ok(match probe.strip_prefix("unix:") {
            Some(path) => ProbeAddress::Socket(self.folder.join(path)),
            None => ProbeAddress::Usb(probe),
        })
    }

    /// A serial names files and tests, so it keeps to characters that are safe in both.
    fn serial(&self, raw: &Text) -> Result<String, InputError> {
        let serial = self.text(raw, "serial")?;
        check_serial(&serial)
            .map_err(|cause| self.file.error(raw.span(), format!("`serial` {cause}")))?;
        Ok(serial)
    }

    fn chip(&self, raw: Option<&Text>, profile: &Profile) -> Result<String, InputError> {
        let Some(raw) = raw else { return Ok(profile.chip.name.to_owned()) };
        let (typed, own) = (raw.get_ref().trim().to_uppercase(), &profile.chip.name);
        // In ST's names the eleventh letter gives the size of the flash, and B is 128 KiB.
        if own.starts_with("STM32F091")
            && ["STM32F091CB", "STM32F091RB", "STM32F091VB"]
                .iter()
                .any(|small| typed.starts_with(small))
        {
            let why = format!(
                "ST guarantees only 128 KiB of flash on the {}, and the firmware keeps its history above that: \
                 leave `chip` out to treat it as the {own}, as the firmware does, and `doctor` will say how much it has",
                raw.get_ref().trim()
            );
            return Err(self.file.error(raw.span(), why));
        }
        let packages = [&profile.chip.name].into_iter().chain(&profile.chip.other_packages);
        let names: Vec<_> = packages.map(String::as_str).collect();
        Ok(names[self.file.choice(raw, "chip", &names)?].to_owned())
    }
}
