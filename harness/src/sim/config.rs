//! `--seed`, `--fault` and `--set`.

use batt_core::InputError;
use batt_core::input::{closest, suggestion};
use batt_core::record::{BenchInfo, BenchKind};
use batt_core::units::Unit;
use batt_mcu::Size;
use batt_twin::{Config, DESIGNS, Design, DeviceTwin, Fault, Key, Twin};

use super::TwinWires;
use super::device::DeviceWires;
use crate::Device;
use crate::card::node_id_for;
use crate::image::{Image, Role};
use crate::profile::CHIBIOS;
use crate::run::Options;
use crate::wires::Wires;

const DEFAULT_SEED: u64 = 1;

/// `None` is the card.
fn design_of(device: Option<&Device>) -> Result<Option<&'static Design>, InputError> {
    let Some(name) = device.filter(|device| !device.is_card()).map(Device::name) else {
        return Ok(None);
    };
    let design = DESIGNS.iter().copied().find(|design| design.name == name);
    design.map(Some).ok_or_else(|| {
        InputError::new("--device", format!("{name} has no twin, so it needs --rig"))
    })
}

/// Every fault that a device's twin can be given.
pub fn faults_of(device: &Device) -> Vec<Fault> {
    design_of(Some(device)).map(|design| Fault::all(design).collect()).unwrap_or_default()
}

#[derive(Clone, Debug)]
pub(crate) struct TwinConfig(pub(super) Config);

impl TwinConfig {
    pub fn new(options: &Options) -> Result<Self, InputError> {
        let Options { faults, settings, .. } = options;
        let mut config = Config::new(options.seed.unwrap_or(DEFAULT_SEED));
        config.design = design_of(options.device)?;
        config.live_cells = options.learning || options.live_cells;
        if let Some(path) = &options.fixture_firmware {
            // The board has the same chip as the card.
            let segments = Image::open(path, &CHIBIOS, Role::Application)?.segments;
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
        for setting in settings {
            apply(&mut config, setting).map_err(|cause| InputError::new("--set", cause))?;
        }
        Ok(Self(config))
    }

    /// What the fixture will call itself. The board's firmware goes by its chip's id.
    pub(super) fn fixture_serial(&self) -> String {
        let mut twin = Twin::new(&self.0);
        let Some(mcu) = twin.board_mcu() else { return "twin".into() };
        let id = (0x1FFF_F7AC..)
            .take(12)
            .map(|address| mcu.debug_read(address, Size::Byte).unwrap_or(0) as u8);
        batt_core::files::hex(&id.collect::<Vec<_>>())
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

    pub fn device_wires(&self) -> Option<DeviceWires> {
        self.0.design.map(|design| DeviceWires(DeviceTwin::new(design, &self.0)))
    }

    pub fn wires(&self) -> Box<dyn Wires> {
        match self.device_wires() {
            Some(wires) => Box::new(wires),
            None => Box::new(TwinWires::new(self)),
        }
    }

    pub fn node_id(&self) -> u8 {
        self.0.design.map_or_else(|| node_id_for(self.0.data0()), |_| 0)
    }

    pub fn has_live_cells(&self) -> bool {
        self.0.live_cells
    }

    /// The reference firmware's switches that the faults need.
    pub fn firmware_faults(&self) -> Vec<&'static str> {
        self.0.faults().iter().filter(|fault| fault.in_firmware).map(|fault| fault.name).collect()
    }
}

fn apply(config: &mut Config, setting: &str) -> Result<(), String> {
    let (name, value) = setting.split_once('=').ok_or_else(|| {
        format!("`{setting}` should be KEY=VALUE, such as pack1.cell2.vcu=4.137V")
    })?;
    let name = name.trim();
    let key = Key::all(config.design)
        .find(|key| key.to_string().eq_ignore_ascii_case(name))
        .ok_or_else(|| {
            let known: Vec<_> = Key::all(config.design).map(|key| key.to_string()).collect();
            format!("unknown key `{name}`; {}", suggestion(name, &known))
        })?;
    if key.needs_live_cells() && !config.live_cells {
        return Err(format!(
            "{key} is of live cells, which the twin has only for `learn` and `twin --live-cells`"
        ));
    }
    if config.values().iter().any(|(known, _)| *known == key) {
        return Err(format!("{key} is set twice"));
    }
    let (_, unit) = Unit::parse_any(&format!("1{}", key.unit()))?;
    let value = unit.parse(value).map_err(|cause| format!("{key}: {cause}"))?;
    config.set(key, value).map_err(|error| error.to_string())
}
