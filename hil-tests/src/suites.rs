//! Every device, and the limits that belong to none.

use batt_core::input::suggestion;
use batt_core::{InputError, Limits};
use batt_harness::internal::run::faults_of;
use batt_harness::{Case, Device};

use crate::{cases, devices};

/// The OreSat battery card.
pub static ORESAT: Device =
    Device::new("oresat", "OreSat battery card", &[], include_str!("../limits.toml"), card_cases);

/// Every device. The first is the default.
pub static DEVICES: &[&Device] = &[&ORESAT, &devices::BEU8635, &devices::USTAR, &devices::COMS];

/// The protection first, and the longest last.
fn card_cases() -> Vec<Case> {
    let families = [
        cases::s8209,
        cases::moarpwr,
        cases::heater,
        cases::telemetry,
        cases::canopen,
        cases::gauge,
        cases::recovery,
    ];
    families.into_iter().flat_map(|family| family()).collect()
}

/// The device of this name. With no name it is the one whose fault this is, or else the card.
pub fn choose_device(
    name: Option<&str>,
    fault: Option<&String>,
) -> Result<&'static Device, InputError> {
    let mut devices = DEVICES.iter().copied();
    let Some(name) = name.map(str::trim) else {
        let has = |device: &Device, fault: &str| {
            faults_of(device).iter().any(|f| f.name.eq_ignore_ascii_case(fault.trim()))
        };
        return Ok(devices
            .find(|device| fault.is_some_and(|fault| has(device, fault)))
            .unwrap_or(&ORESAT));
    };
    devices.find(|device| device.name().eq_ignore_ascii_case(name)).ok_or_else(|| {
        let known: Vec<_> = DEVICES.iter().map(|device| device.name()).collect();
        InputError::new(
            "--device",
            format!("unknown device `{name}`; {}", suggestion(name, &known)),
        )
    })
}

/// What a log is judged by, from `log-limits.toml`.
pub fn log_limits() -> Result<Limits, InputError> {
    Limits::parse("hil-tests/log-limits.toml", include_str!("../log-limits.toml"))
}

/// What `batt-hil learn` works to, from `learn-limits.toml`.
pub fn learn_limits() -> Result<Limits, InputError> {
    Limits::parse("hil-tests/learn-limits.toml", include_str!("../learn-limits.toml"))
}
