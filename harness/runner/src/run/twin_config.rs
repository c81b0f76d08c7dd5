//! `--seed`, `--fault` and `--set`.

use batt_bench::cables::Cables;
use batt_bench::image::{Image, ImageKind};
use batt_bench::twin::DeviceCables;
use batt_core::InputError;
use batt_core::input::closest;
use batt_core::record::{BenchInfo, BenchKind};
use batt_oresat::card::{chibios, node_id_for};
use batt_oresat::sim::TwinCables;
use batt_twin::{Config, Design, DeviceTwin, Fault};

use super::debugging::Debugging;
use super::empty_bench::EMPTY_BENCH;
use super::settings::apply_settings;
use super::{Device, Options};

const DEFAULT_SEED: u64 = 1;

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

#[derive(Clone, Debug)]
pub struct TwinConfig(pub(super) Config);

impl TwinConfig {
    pub fn new(options: &Options) -> Result<Self, InputError> {
        let Options { faults, settings, .. } = options;
        let mut config = Config::new(options.seed.unwrap_or(DEFAULT_SEED));
        config.design =
            if options.empty_bench { Some(&EMPTY_BENCH) } else { design_of(options.device)? };
        config.live_cells = options.learning || options.live_cells;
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
        Ok(Self(config))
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
            cards: Vec::new(),
        }
    }

    pub fn device_cables(&self) -> Option<DeviceCables> {
        self.0.design.map(|design| DeviceCables(DeviceTwin::new(design, &self.0)))
    }

    /// `debugging` is given for a test whose logs are kept.
    pub(super) fn cables(&self, debugging: Option<&Debugging>) -> Box<dyn Cables> {
        match self.device_cables() {
            Some(cables) => Box::new(cables),
            None if let Some(debugging) = debugging => {
                Box::new(TwinCables::new(&self.0).observed(debugging.take_gdb()))
            }
            None => Box::new(TwinCables::new(&self.0)),
        }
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
