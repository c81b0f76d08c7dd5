//! `--seed`, `--fault` and `--set`.

use batt_twin::{Config, Fault, Key};

use crate::InputError;
use crate::input::suggestion;
use crate::record::{BenchInfo, BenchKind};
use crate::units::Unit;

#[derive(Clone, Debug)]
pub(crate) struct TwinConfig(pub(super) Config);

impl TwinConfig {
    pub const NODE_ID: u8 = batt_twin::NODE_ID;

    pub fn parse(seed: u64, faults: &[String], settings: &[String]) -> Result<Self, InputError> {
        let mut config = Config::new(seed);
        for name in faults.iter().map(|name| name.trim()) {
            let fault = Fault::ALL
                .iter()
                .find(|fault| fault.name.eq_ignore_ascii_case(name))
                .ok_or_else(|| {
                    let known: Vec<_> = Fault::ALL.iter().map(|fault| fault.name).collect();
                    InputError::new(
                        "--fault",
                        format!("unknown fault `{name}`; {}", suggestion(name, &known)),
                    )
                })?;
            config.inject(*fault);
        }
        for setting in settings {
            apply(&mut config, setting).map_err(|cause| InputError::new("--set", cause))?;
        }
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

    /// Each fault's name and description.
    pub fn catalogue() -> Vec<(&'static str, &'static str)> {
        Fault::ALL.iter().map(|fault| (fault.name, fault.description)).collect()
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
    if config.values().iter().any(|(known, _)| *known == key) {
        return Err(format!("{key} is set twice"));
    }
    let (_, unit) = Unit::parse_any(&format!("1{}", key.unit()))?;
    let value = unit.parse(value).map_err(|cause| format!("{key}: {cause}"))?;
    config.set(key, value).map_err(|error| error.to_string())
}
