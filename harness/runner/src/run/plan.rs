//! Checking every input before any hardware is touched.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use batt_bench::image::Image;
use batt_core::record::{
    BenchInfo, BenchKind, FirmwareKind, ImageInfo, ProfileInfo, RequirementInfo, RunRecord, Store,
    TestRecord, Waiver,
};
use batt_core::{InputError, Limits};

use super::debugging::Debugging;
use super::images::load_images;
use super::profile::twin_profile;
use super::target::Place;
use super::{Case, Device, Options, Target};

/// A run whose inputs have all been read and found sound.
#[derive(Debug)]
pub struct Run {
    targets: Vec<Target>,
    pub(crate) firmware: Arc<Image>,
    pub(crate) debugging: Debugging,
    pub(super) bootloader: Option<Arc<Image>>,
    pub(super) device: Option<&'static Device>,
    pub(super) limits: Arc<Limits>,
    pub(super) store: Store,
    /// The file, until the suite is known and it can be read.
    waivers: Option<PathBuf>,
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
        let limits = limits_in_use(limits, options.limits_file.as_deref())?;
        let targets = Target::all(options)?;
        let (firmware, bootloader) = load_images(options, &targets)?;
        refuse_reference_on_flight_cards(&firmware, &targets)?;
        let info =
            |image: &Image| ImageInfo { name: image.origin.clone(), sha256: image.sha256.clone() };
        let mut header = RunRecord::new(run_id, &limits, bench_info(&targets), info(&firmware));
        header.device = options.other_device().map(|device| device.title().to_owned());
        if let (Place::Twin(_), Some(_)) = (&targets[0].place, targets[0].profile) {
            let (profile, why) = twin_profile(options)?;
            header.profile = Some(ProfileInfo { name: profile.name.clone(), why });
        }
        header.learning = options.learning;
        header.bootloader = bootloader.as_ref().map(info);
        header.firmware_kind = (options.keep_firmware.then_some(FirmwareKind::Kept))
            .or(batt_oresat::card::is_reference(&firmware).then_some(FirmwareKind::Reference));
        Ok(Self {
            targets,
            firmware: Arc::new(firmware),
            debugging: Debugging::default(),
            bootloader: bootloader.map(Arc::new),
            device: options.other_device(),
            limits: Arc::new(limits),
            store: Store::new(out, header),
            waivers: options.waivers.clone(),
        })
    }

    /// Records the whole suite, however little of it is to run, so that a report can tell what is missing.
    /// The waivers are read now, since they may name its tests.
    pub fn of_suite(self, suite: &[Case]) -> Result<Self, InputError> {
        let mut run = self.of_tests(|id| {
            let cases = suite.iter().filter(|case| case.requirements().contains(&id));
            cases.map(|case| case.name().to_owned()).collect()
        });
        if let Some(path) = run.waivers.take() {
            run.store.header.waivers = Waiver::read(&path, &run.store.header.requirements)?;
        }
        Ok(run)
    }

    /// Names the process that lasts for the whole run, where each test has one of its own.
    pub fn led_by(mut self, process: u32) -> Self {
        self.store.leader = Some(process);
        self
    }

    /// Whether the image is flashed only to test or teach the card, which must get its own back.
    pub(super) fn image_is_a_tool(&self) -> bool {
        let is_for_learning = self.header().learning && !self.firmware.segments.is_empty();
        is_for_learning || self.header().firmware_kind == Some(FirmwareKind::Reference)
    }

    pub(crate) fn of_tests(mut self, tests_for: impl Fn(&str) -> Vec<String>) -> Self {
        let info = |requirement: &batt_core::Requirement| {
            RequirementInfo::new(requirement, tests_for(&requirement.id))
        };
        self.store.header.requirements = self.limits.requirements().iter().map(info).collect();
        self
    }

    /// Whether a test failed, and the run's waivers cover that.
    pub fn is_waived(&self, test: &TestRecord) -> bool {
        test.is_waived(&self.store.header.waivers, batt_core::record::utc_date(test.started))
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
}

/// The limits in this file, if one is given and it can stand in for the built-in ones.
pub fn limits_in_use(built_in: Limits, file: Option<&Path>) -> Result<Limits, InputError> {
    match file {
        Some(path) => built_in.replaced_by(path),
        None => Ok(built_in),
    }
}

fn refuse_reference_on_flight_cards(
    firmware: &Image,
    targets: &[Target],
) -> Result<(), InputError> {
    let mut flight = targets.iter().filter(|target| target.is_flight_hardware());
    match flight.find_map(Target::serial) {
        Some(serial) if batt_oresat::card::is_reference(firmware) => Err(InputError::new(
            serial,
            "is flight hardware, and never gets the reference firmware: give its flight image with --firmware, or use --keep-firmware",
        )),
        _ => Ok(()),
    }
}

fn bench_info(targets: &[Target]) -> BenchInfo {
    let cards = targets.iter().filter_map(Target::info).collect();
    if let Place::Twin(config) = &targets[0].place {
        return BenchInfo { cards, ..config.info() };
    }
    let served = targets.iter().any(Target::is_simulated);
    BenchInfo {
        kind: if served { BenchKind::Twin } else { BenchKind::Rig },
        seed: None,
        faults: Vec::new(),
        overrides: Default::default(),
        equipment: None,
        cards,
    }
}
