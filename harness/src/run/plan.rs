//! Checking every input before any hardware is touched.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{Case, Need, Options};
use crate::bench::Setup;
use crate::image::{Image, Role};
use crate::input::suggestion;
use crate::profile::{CHIBIOS, CHIBIOS_BOOTLOADER, Profile};
use crate::record::{
    BenchInfo, BenchKind, CardInfo, ImageInfo, RequirementInfo, RunRecord, Store, TestRecord,
    Waiver,
};
use crate::rig::{CardConfig, ProbeAddress, Rig};
use crate::sim::TwinConfig;
use crate::{InputError, Limits};

#[derive(Clone, Debug)]
pub(super) enum Place {
    Twin(TwinConfig),
    /// A card, and its rig's state folder.
    Rig(Box<CardConfig>, PathBuf),
}

/// A card to run cases on: the twin's, or one of a rig's. Finding these touches no hardware.
#[derive(Clone, Debug)]
pub struct Target {
    pub(super) place: Place,
    profile: &'static Profile,
    soak_days: Option<u32>,
}

impl Target {
    /// The cards that `options` name.
    pub fn all(options: &Options) -> Result<Vec<Self>, InputError> {
        let soak_days = options.soak_days;
        if soak_days.is_some_and(|days| !(1..=Options::LONGEST_SOAK_DAYS).contains(&days)) {
            let cause = format!("a soak lasts from 1 to {} days", Options::LONGEST_SOAK_DAYS);
            return Err(InputError::new("--days", cause));
        }
        let Some(path) = &options.rig else {
            if !options.cards.is_empty() {
                return Err(InputError::new(
                    "--card",
                    "picks a card from a rig file, so it needs --rig",
                ));
            }
            let config = TwinConfig::new(options)?;
            let profile = if options.bootloader.is_some() { &CHIBIOS_BOOTLOADER } else { &CHIBIOS };
            return Ok(vec![Self { place: Place::Twin(config), profile, soak_days }]);
        };
        let twin_only = [
            ("--seed", options.seed.is_some()),
            ("--fixture-firmware", options.fixture_firmware.is_some()),
            ("--fault", !options.faults.is_empty()),
            ("--set", !options.settings.is_empty()),
        ];
        if let Some((flag, _)) = twin_only.into_iter().find(|(_, given)| *given) {
            return Err(InputError::new(flag, "changes the twin, so it cannot be used with a rig"));
        }
        let rig = Rig::open(path)?;
        let serials: Vec<_> = rig.cards.iter().map(|card| card.serial.as_str()).collect();
        if let Some(unknown) = options
            .cards
            .iter()
            .find(|wanted| !serials.iter().any(|serial| serial.eq_ignore_ascii_case(wanted)))
        {
            return Err(InputError::new(
                &rig.origin,
                format!("has no card `{unknown}`; {}", suggestion(unknown, &serials)),
            ));
        }
        let wanted = |card: &CardConfig| {
            options.cards.is_empty()
                || options.cards.iter().any(|serial| serial.eq_ignore_ascii_case(&card.serial))
        };
        let target = |card: CardConfig| Self {
            soak_days,
            profile: card.profile,
            place: Place::Rig(Box::new(card), rig.state_dir.clone()),
        };
        Ok(rig.cards.iter().filter(|card| wanted(card)).cloned().map(target).collect())
    }

    pub(super) fn card(&self) -> Option<&CardConfig> {
        match &self.place {
            Place::Twin(_) => None,
            Place::Rig(card, _) => Some(card),
        }
    }

    /// The card's serial. The twin has none, and is made anew for each case.
    pub fn serial(&self) -> Option<&str> {
        self.card().map(|card| card.serial.as_str())
    }

    /// Whether this is the twin, here or served. A rig's fixture may yet turn out to be a model too.
    pub fn is_simulated(&self) -> bool {
        self.card().is_none_or(|card| matches!(card.probe, ProbeAddress::Socket(_)))
    }

    /// Why this card does not meet a need, if it does not.
    pub fn lacks(&self, need: Need) -> Option<String> {
        need.unmet(self.profile, self.has_live_cells(), self.soak_days.is_some())
    }

    pub(crate) fn has_live_cells(&self) -> bool {
        match &self.place {
            Place::Twin(config) => config.has_live_cells(),
            Place::Rig(card, _) => card.live_cells,
        }
    }

    /// Why this card cannot do a case, if it cannot.
    pub fn cannot_run(&self, case: &Case) -> Option<String> {
        case.needs.iter().find_map(|&need| self.lacks(need))
    }
}

/// A run whose inputs have all been read and found sound.
#[derive(Debug)]
pub struct Run {
    targets: Vec<Target>,
    firmware: Arc<Image>,
    bootloader: Option<Arc<Image>>,
    pub(super) limits: Arc<Limits>,
    pub(super) store: Store,
}

impl Run {
    /// Plans a run that will write to the folder `out`. Processes that share `run_id` and `out` add
    /// to one record. Nothing is written yet.
    pub fn plan(
        options: &Options,
        limits: Limits,
        out: &Path,
        run_id: &str,
    ) -> Result<Self, InputError> {
        let targets = Target::all(options)?;
        let (firmware, bootloader) = load_images(options, &targets)?;
        let info =
            |image: &Image| ImageInfo { name: image.origin.clone(), sha256: image.sha256.clone() };
        let mut header = RunRecord::new(run_id, &limits, bench_info(&targets), info(&firmware));
        header.learning = options.learning;
        header.bootloader = bootloader.as_ref().map(info);
        let ids: Vec<_> =
            limits.requirements().iter().map(|requirement| requirement.id.as_str()).collect();
        header.waivers = options
            .waivers
            .as_deref()
            .map(|path| Waiver::open(path, &ids))
            .transpose()?
            .unwrap_or_default();
        Ok(Self {
            targets,
            firmware: Arc::new(firmware),
            bootloader: bootloader.map(Arc::new),
            limits: Arc::new(limits),
            store: Store { folder: out.to_owned(), header },
        })
    }

    /// Records the whole suite, however little of it is to run, so that a report can tell what is missing.
    pub fn of_suite(self, suite: &[Case]) -> Self {
        self.of_tests(|id| {
            let cases = suite.iter().filter(|case| case.requirements().contains(&id));
            cases.map(|case| case.name().to_owned()).collect()
        })
    }

    pub(crate) fn of_tests(mut self, tests_for: impl Fn(&str) -> Vec<String>) -> Self {
        let info = |requirement: &crate::Requirement| {
            RequirementInfo::new(requirement, tests_for(&requirement.id))
        };
        self.store.header.requirements = self.limits.requirements().iter().map(info).collect();
        self
    }

    /// Whether a test failed, and the run's waivers cover that.
    pub fn is_waived(&self, test: &TestRecord) -> bool {
        test.is_waived(&self.store.header.waivers, crate::record::utc_date(test.started))
    }

    /// The cards of the run.
    pub fn targets(&self) -> &[Target] {
        &self.targets
    }

    /// The record as it begins, with no tests.
    pub fn header(&self) -> &RunRecord {
        &self.store.header
    }

    /// The run's folder.
    pub fn folder(&self) -> &Path {
        &self.store.folder
    }

    /// A twin's history page is saved in `scratch`, since it does not outlive its test.
    pub(crate) fn setup(&self, target: &Target, scratch: &Path) -> Setup {
        let twin = Setup {
            profile: target.profile,
            chip: target.profile.chip.name.to_owned(),
            node_id: match &target.place {
                Place::Twin(config) => config.node_id(),
                Place::Rig(card, _) => card.node_id,
            },
            live_cells: target.has_live_cells(),
            soak_days: target.soak_days.unwrap_or(0),
            attach_under_reset: false,
            fixture_serial: None,
            corrections: Vec::new(),
            backup_dir: scratch.to_owned(),
            firmware: self.firmware.clone(),
            bootloader: self.bootloader.clone(),
        };
        let Place::Rig(card, state_dir) = &target.place else { return twin };
        Setup {
            chip: card.chip.clone(),
            attach_under_reset: card.attach_under_reset,
            fixture_serial: Some(card.fixture_serial.clone()),
            corrections: card.calibration.corrections.clone(),
            backup_dir: state_dir.clone(),
            ..twin
        }
    }
}

fn load_images(
    options: &Options,
    targets: &[Target],
) -> Result<(Image, Option<Image>), InputError> {
    if options.no_image {
        return Ok((Image::none(), None));
    }
    let profile = targets[0].profile;
    if let Some(other) = targets.iter().find(|target| target.profile != profile) {
        let cause = format!(
            "one run tests one image, and these cards have the profiles `{}` and `{}`: pick with --card",
            profile.name, other.profile.name
        );
        return Err(InputError::new("--rig", cause));
    }
    let mut switches = match &targets[0].place {
        Place::Twin(config) => config.firmware_faults(),
        Place::Rig(..) => Vec::new(),
    };
    if let Some(fault) = switches.first().filter(|_| options.firmware.is_some()) {
        let cause = format!(
            "`{fault}` is a fault of the reference firmware, so it cannot be used with --firmware"
        );
        return Err(InputError::new("--fault", cause));
    }
    switches.extend(options.learning.then_some("learning"));
    let firmware = match &options.firmware {
        Some(path) => Image::open(path, profile, Role::Application)?,
        None if *profile == CHIBIOS => Image::reference(profile, &switches)?,
        None => {
            return Err(InputError::new(
                "--firmware",
                format!(
                    "is needed: the reference firmware does not fit the `{}` profile",
                    profile.name
                ),
            ));
        }
    };
    let bootloader = match &options.bootloader {
        Some(path) if profile.has_bootloader() => {
            Some(Image::open(path, profile, Role::Bootloader)?)
        }
        Some(_) => {
            return Err(InputError::new(
                "--bootloader",
                format!("has no place in the `{}` profile", profile.name),
            ));
        }
        None => None,
    };
    Ok((firmware, bootloader))
}

fn bench_info(targets: &[Target]) -> BenchInfo {
    if let Place::Twin(config) = &targets[0].place {
        return config.info();
    }
    let info = |card: &CardConfig| CardInfo {
        serial: card.serial.clone(),
        revision: card.revision.clone(),
        profile: card.profile.name.to_owned(),
        chip: card.chip.clone(),
        cells: if card.live_cells { "live" } else { "emulated" }.to_owned(),
        probe: card.probe.to_string(),
        fixture_serial: card.fixture_serial.clone(),
        calibration_id: card.calibration.id.clone(),
        calibration_due: card.calibration.due,
    };
    let served = targets.iter().any(Target::is_simulated);
    BenchInfo {
        kind: if served { BenchKind::Twin } else { BenchKind::Rig },
        seed: None,
        faults: Vec::new(),
        overrides: Default::default(),
        cards: targets.iter().filter_map(Target::card).map(info).collect(),
    }
}
