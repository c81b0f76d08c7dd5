//! `--seed`, `--fault`, `--set` and `--equipment`.

use batt_bench::cables::Cables;
use batt_bench::device::Wiring;
use batt_bench::image::{Image, ImageKind};
use batt_bench::lab::Operator;
use batt_bench::profile::Profile;
use batt_bench::rig::{DraftEquipment, Mounting, check_serial};
use batt_bench::twin::{DeviceCables, HasLab, Kit, LabCables, plug_in};
use batt_core::InputError;
use batt_core::input::closest;
use batt_core::record::{BenchInfo, BenchKind, CardInfo};
use batt_oresat::bench::fit_lab;
use batt_oresat::card::{chibios, node_id_for};
use batt_oresat::sim::TwinCables;
use batt_protocol::FixtureKind;
use batt_twin::{Config, Design, DeviceTwin, Fault};

use super::debugging::Debugging;
use super::empty_bench::EMPTY_BENCH;
use super::settings::apply_settings;
use super::{Device, Options};

const DEFAULT_SEED: u64 = 1;
/// Of the card that the twin models.
const REVISION: &str = "v3.0";

/// `None` is the card.
fn design_of(device: Option<&Device>) -> Result<Option<&'static Design>, InputError> {
    let Some(device) = device.filter(|device| !device.is_card()) else { return Ok(None) };
    device.design().map(Some).ok_or_else(|| {
        InputError::new("--device", format!("{} has no twin, so it needs --rig", device.name()))
    })
}

/// Every fault that a device's twin can be given.
pub fn faults_of(device: &Device) -> Vec<Fault> {
    design_of(Some(device)).map(|design| Fault::all(design).collect()).unwrap_or_default()
}

/// A lab's equipment, in place of the twin's fixture.
#[derive(Clone, Debug)]
pub(super) struct TwinLab {
    kit: Kit,
    pub draft: DraftEquipment,
    pub mounting: Mounting,
}

impl TwinLab {
    /// `wiring` is of a device other than the card.
    fn new(kit: Kit, wiring: Option<&Wiring>, live_cells: bool) -> Result<Self, String> {
        let draft = match wiring {
            None => kit.for_card(live_cells, "/twin"),
            Some(wiring) if kit.suits_any_device() => Kit::for_device(wiring, "/twin"),
            Some(_) => return Err(format!("`{}` is only for the OreSat card", kit.name())),
        };
        let mut mounting = draft.mounting().map_err(|error| error.to_string())?;
        match (mounting.lab_mut(), wiring) {
            (Some(lab), Some(wiring)) => lab.fit_to(wiring)?,
            (Some(lab), None) => fit_lab(lab, live_cells),
            (None, _) => {}
        }
        Ok(Self { kit, draft, mounting })
    }
}

#[derive(Clone, Debug)]
pub struct TwinConfig(pub(super) Config, pub(super) Option<Box<TwinLab>>);

impl TwinConfig {
    pub fn new(options: &Options, wiring: Option<&Wiring>) -> Result<Self, InputError> {
        let Options { faults, settings, .. } = options;
        let mut config = Config::new(options.seed.unwrap_or(DEFAULT_SEED));
        config.design =
            if options.empty_bench { Some(&EMPTY_BENCH) } else { design_of(options.device)? };
        let refused = |cause| InputError::new("--equipment", cause);
        let kit =
            options.equipment.as_deref().map(Kit::named).transpose().map_err(refused)?.flatten();
        config.without_fixture = kit.is_some();
        config.live_cells = options.learning
            || options.live_cells
            || wiring.is_none() && kit.is_some_and(|kit| !kit.has_instruments());
        let lab = kit.map(|kit| TwinLab::new(kit, wiring, config.live_cells).map(Box::new));
        let lab = lab.transpose().map_err(refused)?;
        if lab.is_some() && options.fixture_firmware.is_some() {
            return Err(refused("has no fixture, so it cannot go with --fixture-firmware".into()));
        }
        if let Some(path) = &options.fixture_firmware {
            // The board has the same chip as the card.
            let segments = Image::open(path, chibios(), ImageKind::Application)?.segments;
            config.fixture_firmware =
                Some(segments.into_iter().map(|segment| (segment.address, segment.data)).collect());
        }
        for name in faults.iter().map(|name| name.trim()) {
            let fault = Fault::all(config.design)
                .find(|fault| fault.name.eq_ignore_ascii_case(name))
                .ok_or_else(|| {
                    let known: Vec<_> = Fault::all(config.design).map(|fault| fault.name).collect();
                    let advice =
                        closest(name, &known).unwrap_or("`batt-hil faults` lists them".into());
                    InputError::new("--fault", format!("unknown fault `{name}`; {advice}"))
                })?;
            config.inject(fault);
        }
        apply_settings(&mut config, settings)?;
        if config.fixture_firmware.is_some()
            && config.design.is_none()
            && config.fixture_kind() != FixtureKind::Board
        {
            let cause =
                "`fixture.generic` is not our board, so it cannot go with --fixture-firmware";
            return Err(InputError::new("--set", cause));
        }
        Ok(Self(config, lab))
    }

    pub fn info(&self) -> BenchInfo {
        BenchInfo {
            kind: BenchKind::Twin,
            seed: Some(self.0.seed),
            faults: self.0.faults().iter().map(|fault| fault.name.to_owned()).collect(),
            overrides: self
                .0
                .values()
                .iter()
                .map(|(key, value)| (key.to_string(), *value))
                .collect(),
            equipment: self.1.as_ref().map(|lab| lab.kit.name().to_owned()),
            cards: Vec::new(),
        }
    }

    /// The card as a rig file would describe it, if `options` give it a serial.
    pub(super) fn named(
        &self,
        options: &Options,
        profile: &Profile,
    ) -> Result<Option<CardInfo>, InputError> {
        let serial = match &options.serial {
            None if options.flight => return Err(InputError::new("--flight", "needs --serial")),
            None => return Ok(None),
            Some(serial) => serial.trim(),
        };
        check_serial(serial).map_err(|cause| InputError::new("--serial", cause))?;
        Ok(Some(CardInfo {
            serial: serial.to_owned(),
            revision: REVISION.into(),
            profile: profile.name.clone(),
            chip: profile.chip.name.clone(),
            cells: if self.0.live_cells { "live" } else { "emulated" }.into(),
            flight: options.flight,
            probe: "twin".into(),
            fixture_serial: "twin".into(),
            calibration_id: CardInfo::NO_CALIBRATION.into(),
            calibration_due: jiff::civil::Date::MAX,
            equipment: Vec::new(),
        }))
    }

    pub fn device_cables(&self) -> Option<DeviceCables> {
        self.0.design.map(|design| DeviceCables(DeviceTwin::new(design, &self.0)))
    }

    /// `debugging` is given for a test whose logs are kept. The card's twin has a model of an operator.
    pub(super) fn cables(
        &self,
        debugging: Option<&Debugging>,
    ) -> (Box<dyn Cables>, Option<Box<dyn Operator>>) {
        if let Some(cables) = self.device_cables() {
            return (self.equipped(cables), None);
        }
        let mut cables = TwinCables::new(&self.0);
        if let Some(debugging) = debugging {
            cables = cables.observed(debugging.take_gdb());
        }
        if self.1.as_ref().is_some_and(|lab| lab.draft.buses.is_empty()) {
            cables = cables.switched_on();
        }
        let operator = Box::new(cables.operator());
        (self.equipped(cables), Some(operator))
    }

    fn equipped(&self, mut cables: impl Cables + HasLab + 'static) -> Box<dyn Cables> {
        let Some((twin, lab)) = self.1.as_ref().and_then(|twin| Some((twin, twin.mounting.lab()?)))
        else {
            return Box::new(cables);
        };
        cables.with_lab(|inside| plug_in(inside, &twin.draft.instruments));
        Box::new(LabCables::new(lab.clone(), cables))
    }

    pub fn card_node_id(&self) -> u8 {
        node_id_for(self.0.data0())
    }

    pub fn has_live_cells(&self) -> bool {
        self.0.live_cells
    }

    /// The reference firmware's switches that the faults need.
    pub fn firmware_faults(&self) -> Vec<&'static str> {
        self.0.faults().iter().filter(|fault| fault.in_firmware).map(|fault| fault.name).collect()
    }
}
