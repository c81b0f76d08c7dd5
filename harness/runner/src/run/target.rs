//! What a run's tests are to be run on.

use std::path::{Path, PathBuf};

use batt_bench::cables::ProbeAddress;
use batt_bench::device::{Port, Terminal, Wiring};
use batt_bench::lab::Lab;
use batt_bench::profile::Profile;
use batt_bench::rig::{CardConfig, DeviceConfig, Equipment, Mounting, Rig};
use batt_core::InputError;
use batt_core::input::suggestion;
use batt_core::record::CardInfo;
use batt_oresat::bench::fit_lab;
use batt_oresat::card::profiles;

use super::profile::{check_rig_profile, twin_profile};
use super::{Options, TwinConfig};

#[derive(Clone, Debug)]
pub(super) enum Place {
    Twin(TwinConfig),
    /// A card, and its rig's state folder.
    Rig(Box<CardConfig>, PathBuf),
    /// Another device, likewise.
    Device(Box<DeviceConfig>, PathBuf),
}

/// A card or another device to run cases on: the twin's, or one of a rig's. Finding these touches no hardware.
#[derive(Clone, Debug)]
pub struct Target {
    pub(super) place: Place,
    /// Of its firmware, if it has an MCU.
    pub(super) profile: Option<&'static Profile>,
    pub(super) node_id: Option<u8>,
    pub(super) soak_days: Option<u32>,
    /// Whether a test may ask someone to turn a knob.
    pub(super) attended: bool,
    /// The OreSat card has none, since it uses each channel for what its name says.
    pub(super) wiring: Option<Wiring>,
    /// The twin's card, if it was given a serial.
    named_twin: Option<CardInfo>,
}

fn refuse(flags: &[(&str, bool)], cause: &str) -> Result<(), InputError> {
    flags
        .iter()
        .find(|(_, given)| *given)
        .map_or(Ok(()), |(flag, _)| Err(InputError::new(flag, cause)))
}

impl Target {
    /// Those that `options` name.
    pub fn all(options: &Options) -> Result<Vec<Self>, InputError> {
        if options.soak_days.is_some_and(|days| !(1..=Options::LONGEST_SOAK_DAYS).contains(&days)) {
            let cause = format!("a soak lasts from 1 to {} days", Options::LONGEST_SOAK_DAYS);
            return Err(InputError::new("--days", cause));
        }
        if let Some(device) = options.other_device() {
            let images = [
                ("--firmware", options.firmware.is_some()),
                ("--keep-firmware", options.keep_firmware),
                ("--bootloader", options.bootloader.is_some()),
            ];
            match device.profile()? {
                None => refuse(
                    &images,
                    &format!("is for a device with an MCU, and not for {}", device.name()),
                )?,
                Some(_) if options.rig.is_none() => refuse(
                    &images,
                    &format!("needs --rig, because the twin of {} runs no firmware", device.name()),
                )?,
                Some(_) => {}
            }
            let card_only = [
                ("--fixture-firmware", options.fixture_firmware.is_some()),
                ("--profile", options.profile.is_some()),
                ("--soak", options.soak_days.is_some()),
                ("--serial", options.serial.is_some()),
            ];
            refuse(&card_only, &format!("is for the OreSat card, and not for {}", device.name()))?;
        }
        match &options.rig {
            Some(path) => Self::on_rig(options, path),
            None => Self::twin(options).map(|twin| vec![twin]),
        }
    }

    fn twin(options: &Options) -> Result<Self, InputError> {
        refuse(
            &[("--card", !options.cards.is_empty())],
            "picks a card from a rig file, so it needs --rig",
        )?;
        let wiring = options.other_device().map(|device| Wiring::of_twin(device.named_terminals()));
        let wiring = wiring.transpose().map_err(|cause| InputError::new("--device", cause))?;
        let (config, soak_days) = (TwinConfig::new(options, wiring.as_ref())?, options.soak_days);
        let (profile, node_id) = match options.other_device() {
            Some(device) => (None, device.node_id),
            None => (Some(twin_profile(options)?.0), Some(config.card_node_id())),
        };
        let named_twin = profile.map_or(Ok(None), |profile| config.named(options, profile))?;
        let place = Place::Twin(config);
        Ok(Self { place, profile, node_id, soak_days, attended: true, wiring, named_twin })
    }

    fn on_rig(options: &Options, path: &Path) -> Result<Vec<Self>, InputError> {
        let twin_only = [
            ("--seed", options.seed.is_some()),
            ("--fixture-firmware", options.fixture_firmware.is_some()),
            ("--equipment", options.equipment.is_some()),
            ("--fault", !options.faults.is_empty()),
            ("--set", !options.settings.is_empty()),
            ("--serial", options.serial.is_some()),
            ("--flight", options.flight),
        ];
        refuse(&twin_only, "changes the twin, so it cannot be used with a rig")?;
        let (rig, mut targets) = (Rig::open(path, profiles())?, Vec::new());
        let mut add = |place, profile, node_id, wiring| {
            let Options { soak_days, attended, .. } = *options;
            targets.push(Self {
                place,
                profile,
                node_id,
                soak_days,
                attended,
                wiring,
                named_twin: None,
            })
        };
        if let Some(device) = options.other_device() {
            for unit in
                rig.devices.iter().filter(|unit| unit.kind.eq_ignore_ascii_case(device.name()))
            {
                let (profile, node_id) = (device.profile()?, unit.node_id.or(device.node_id));
                unit.check_cables(&rig.origin, node_id.is_some(), profile.is_some())?;
                let mut unit = unit.clone();
                let wiring = unit.wiring(device.named_terminals(), &rig.origin)?;
                let place = Place::Device(Box::new(unit), rig.state_dir.clone());
                add(place, profile, node_id, Some(wiring));
            }
        } else {
            for card in &rig.cards {
                let mut fitted = Box::new(card.clone());
                fitted.mounting.lab_mut().into_iter().for_each(|lab| fit_lab(lab, card.live_cells));
                let place = Place::Rig(fitted, rig.state_dir.clone());
                add(place, Some(card.profile), Some(card.node_id), None);
            }
        }
        if targets.is_empty() {
            let wanted = options.other_device().map_or("[[card]]".into(), |device| {
                format!("[[device]] of kind `{}`", device.name())
            });
            let kinds = rig
                .cards
                .first()
                .map(|_| "oresat")
                .into_iter()
                .chain(rig.devices.iter().map(|unit| unit.kind.as_str()));
            let cause = format!(
                "has no {wanted}; with --device it has {}",
                kinds.collect::<Vec<_>>().join(", ")
            );
            return Err(InputError::new(&rig.origin, cause));
        }

        let serials: Vec<_> = targets.iter().filter_map(Self::serial).collect();
        let is_there =
            |wanted: &&String| serials.iter().any(|serial| serial.eq_ignore_ascii_case(wanted));
        if let Some(unknown) = options.cards.iter().find(|wanted| !is_there(wanted)) {
            return Err(InputError::new(
                &rig.origin,
                format!("has no card `{unknown}`; {}", suggestion(unknown, &serials)),
            ));
        }
        let is_wanted =
            |serial: &str| options.cards.iter().any(|wanted| wanted.eq_ignore_ascii_case(serial));
        targets.retain(|target| options.cards.is_empty() || target.serial().is_some_and(is_wanted));
        for profile in targets.iter().filter_map(|target| target.profile) {
            check_rig_profile(options, profile)?;
        }
        Ok(targets)
    }

    /// On a rig: its serial, its equipment, and the rig's state folder.
    pub(super) fn mounting(&self) -> Option<(&str, &Mounting, &Path)> {
        match &self.place {
            Place::Twin(_) => None,
            Place::Rig(card, state) => Some((&card.serial, &card.mounting, state)),
            Place::Device(unit, state) => Some((&unit.serial, &unit.mounting, state)),
        }
    }

    /// A rig's, or a twin's unless that is its fixture.
    pub(super) fn equipment(&self) -> Option<&Equipment> {
        match &self.place {
            Place::Twin(config) => config.1.as_ref().map(|lab| &lab.mounting.equipment),
            _ => self.mounting().map(|(_, mounting, _)| &mounting.equipment),
        }
    }

    /// Whether a person at the terminal is to be asked to set anything.
    pub(crate) fn asks_an_operator(&self) -> bool {
        self.serial().is_some() && self.attended && !self.by_hand().is_empty()
    }

    pub(super) fn card(&self) -> Option<&CardConfig> {
        if let Place::Rig(card, _) = &self.place { Some(card) } else { None }
    }

    /// Each terminal, with its channel.
    pub fn terminals(&self) -> &[(&'static Terminal, Port)] {
        self.wiring.as_ref().map_or(&[], |wiring| &wiring.0)
    }

    /// Its CANopen node id, if it has one.
    pub fn node_id(&self) -> Option<u8> {
        self.node_id
    }

    /// For the record. The twin has none, unless it was given a serial.
    pub(super) fn info(&self) -> Option<CardInfo> {
        let Some((serial, mounting, _)) = self.mounting() else { return self.named_twin.clone() };
        let calibration = mounting.calibration.as_ref();
        let (revision, profile, chip, probe) = match &self.place {
            Place::Twin(_) => return None,
            Place::Rig(card, _) => (
                &card.revision,
                card.profile.name.as_str(),
                card.chip.as_str(),
                card.probe.to_string(),
            ),
            Place::Device(unit, _) => (
                &unit.revision,
                unit.kind.as_str(),
                self.profile.map_or("no MCU", |profile| &profile.chip.name),
                unit.probe.as_ref().map_or("none".into(), ToString::to_string),
            ),
        };
        Some(CardInfo {
            serial: serial.to_owned(),
            revision: revision.clone(),
            profile: profile.to_owned(),
            chip: chip.to_owned(),
            cells: if self.has_live_cells() { "live" } else { "emulated" }.to_owned(),
            flight: self.is_flight_hardware(),
            probe,
            fixture_serial: mounting.fixture_serial().to_owned(),
            calibration_id: calibration
                .map_or(CardInfo::NO_CALIBRATION, |known| &known.id)
                .to_owned(),
            calibration_due: calibration.map_or(jiff::civil::Date::MAX, |known| known.due),
            equipment: mounting.lab().map(Lab::described).unwrap_or_default(),
        })
    }

    /// Its serial. The twin has none, and is made anew for each case.
    pub fn serial(&self) -> Option<&str> {
        self.mounting().map(|(serial, ..)| serial)
    }

    /// Its serial in the record: a rig's card's, or one that the twin was given.
    pub(crate) fn recorded_serial(&self) -> Option<&str> {
        self.serial().or(self.named_twin.as_ref().map(|twin| twin.serial.as_str()))
    }

    pub(crate) fn is_flight_hardware(&self) -> bool {
        self.card().is_some_and(|card| card.flight)
            || self.named_twin.as_ref().is_some_and(|twin| twin.flight)
    }

    /// Whether this is the twin, here or served. A rig's fixture may yet turn out to be a model too.
    pub fn is_simulated(&self) -> bool {
        match &self.place {
            Place::Twin(_) => true,
            _ if self
                .mounting()
                .and_then(|(_, mounting, _)| mounting.lab())
                .is_some_and(Lab::is_simulated) =>
            {
                true
            }
            Place::Rig(card, _) => matches!(card.probe, ProbeAddress::Socket(_)),
            Place::Device(unit, _) => unit.mounting.fixture_serial() == "twin",
        }
    }

    pub(crate) fn has_live_cells(&self) -> bool {
        match &self.place {
            Place::Twin(config) => config.has_live_cells(),
            _ => self.card().is_some_and(|card| card.live_cells),
        }
    }
}
