//! The `BATT_*` variables, which stand in for the flags of `batt-hil run`.

use std::env;
use std::path::PathBuf;

use batt_core::InputError;

use crate::run::Options;

pub(super) fn variable(name: &str) -> Option<String> {
    env::var_os(name)
        .map(|value| value.to_string_lossy().trim().to_owned())
        .filter(|value| !value.is_empty())
}

pub(super) fn typed_in() -> PathBuf {
    env::var_os("PWD").unwrap_or_default().into()
}

/// Cargo runs a test in its package's folder, and a user means a path from where they typed it.
pub(super) fn path(name: &str) -> Option<PathBuf> {
    let value = variable(name).and(env::var_os(name))?;
    Some(typed_in().join(value))
}

fn list(name: &str) -> Vec<String> {
    let items = variable(name).unwrap_or_default();
    items.split(',').map(str::trim).filter(|item| !item.is_empty()).map(str::to_owned).collect()
}

fn settings() -> Vec<String> {
    let placed = |setting: String| match setting.strip_prefix('@') {
        Some(file) => format!("@{}", typed_in().join(file).display()),
        None => setting,
    };
    list("BATT_SET").into_iter().map(placed).collect()
}

pub(super) fn options() -> Result<Options, InputError> {
    let mut options = Options::default();
    (options.rig, options.cards) = (path("BATT_RIG"), list("BATT_CARD"));
    (options.firmware, options.bootloader) = (path("BATT_FIRMWARE"), path("BATT_BOOTLOADER"));
    (options.faults, options.settings) = (list("BATT_FAULT"), settings());
    options.profile = variable("BATT_PROFILE").map(|name| match path("BATT_PROFILE") {
        Some(file) if file.is_file() => file.display().to_string(),
        _ => name,
    });
    options.equipment = variable("BATT_EQUIPMENT");
    options.variants = list("BATT_VARIANT");
    options.fixture_firmware = path("BATT_FIXTURE_FIRMWARE");
    options.keep_firmware =
        match variable("BATT_KEEP_FIRMWARE").map(|v| v.to_lowercase()).as_deref() {
            Some("1" | "true" | "yes" | "on") => true,
            None | Some("0" | "false" | "no" | "off") => false,
            Some(other) => {
                return Err(InputError::new(
                    "BATT_KEEP_FIRMWARE",
                    format!("`{other}` should be 1 or 0"),
                ));
            }
        };
    (options.waivers, options.limits_file) = (path("BATT_WAIVERS"), path("BATT_LIMITS"));
    let bad_seed = |seed: &str| {
        InputError::new("BATT_SEED", format!("`{seed}` is not a whole number from 0 up"))
    };
    options.seed =
        variable("BATT_SEED").map(|seed| seed.parse().map_err(|_| bad_seed(&seed))).transpose()?;
    let bad_days =
        |days: &str| InputError::new("BATT_SOAK", format!("`{days}` is not a number of days"));
    options.soak_days =
        variable("BATT_SOAK").map(|days| days.parse().map_err(|_| bad_days(&days))).transpose()?;
    Ok(options)
}
