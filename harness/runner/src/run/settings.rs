//! `--set`: values that the twin takes in place of those that its seed draws.

use batt_core::InputError;
use batt_core::input::suggestion;
use batt_core::units::Unit;
use batt_twin::{Config, Key};

pub(super) fn apply_settings(config: &mut Config, settings: &[String]) -> Result<(), InputError> {
    for setting in settings {
        apply(config, setting).map_err(|cause| InputError::new("--set", cause))?;
    }
    Ok(())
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
