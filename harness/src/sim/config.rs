//! `--seed`, `--fault` and `--set`.

use batt_mcu::Size;
use batt_twin::{Config, Fault, Key, Twin};

use crate::InputError;
use crate::canopen::node_id_for;
use crate::image::{Image, Role};
use crate::input::{closest, suggestion};
use crate::profile::CHIBIOS;
use crate::record::{BenchInfo, BenchKind};
use crate::run::Options;
use crate::units::Unit;

const DEFAULT_SEED: u64 = 1;

#[derive(Clone, Debug)]
pub(crate) struct TwinConfig(pub(super) Config);

impl TwinConfig {
    pub fn new(options: &Options) -> Result<Self, InputError> {
        let Options { faults, settings, .. } = options;
        let mut config = Config::new(options.seed.unwrap_or(DEFAULT_SEED));
        config.live_cells = options.learning;
        if let Some(path) = &options.fixture_firmware {
            // The board has the same chip as the card.
            let segments = Image::open(path, &CHIBIOS, Role::Application)?.segments;
            config.fixture_firmware =
                Some(segments.into_iter().map(|segment| (segment.address, segment.data)).collect());
        }
        for name in faults.iter().map(|name| name.trim()) {
            let fault = Fault::all()
                .find(|fault| fault.name.eq_ignore_ascii_case(name))
                .ok_or_else(|| {
                    let known: Vec<_> = Fault::all().map(|fault| fault.name).collect();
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
        crate::record::hex(&id.collect::<Vec<_>>())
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

    pub fn node_id(&self) -> u8 {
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

fn apply(config: &mut Config, setting: &str) -> Result<(), String> {
    let (name, value) = setting.split_once('=').ok_or_else(|| {
        format!("`{setting}` should be KEY=VALUE, such as pack1.cell2.vcu=4.137V")
    })?;
    let name = name.trim();
    let key =
        Key::all().find(|key| key.to_string().eq_ignore_ascii_case(name)).ok_or_else(|| {
            let known: Vec<_> = Key::all().map(|key| key.to_string()).collect();
            format!("unknown key `{name}`; {}", suggestion(name, &known))
        })?;
    if key.needs_live_cells() && !config.live_cells {
        return Err(format!(
            "{key} is of live cells, which the twin has only for `batt-hil learn`"
        ));
    }
    if config.values().iter().any(|(known, _)| *known == key) {
        return Err(format!("{key} is set twice"));
    }
    let (_, unit) = Unit::parse_any(&format!("1{}", key.unit()))?;
    let value = unit.parse(value).map_err(|cause| format!("{key}: {cause}"))?;
    config.set(key, value).map_err(|error| error.to_string())
}
