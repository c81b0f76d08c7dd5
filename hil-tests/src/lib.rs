//! The test cases and their limits. For each device, one list of cases serves both nextest and
//! `batt-hil run`. This crate calls only `batt_harness`, as another team's would.

mod cases;
mod devices;
mod levels;

use batt_harness::{Case, Device, Suite};

/// The OreSat battery card.
pub static ORESAT: Device = Device::oresat_card(include_str!("../limits.toml"), card_cases);

/// Every device. The first is the default.
pub static DEVICES: &[&Device] = &[&ORESAT, &devices::BEU8635, &devices::USTAR, &devices::COMS];

/// What `batt-hil`, `batt-tui` and nextest run.
pub static SUITE: Suite = Suite::new(DEVICES)
    .with_wording(include_str!("../wording.toml"))
    .with_log_limits(include_str!("../log-limits.toml"))
    .with_learn_limits(include_str!("../learn-limits.toml"))
    .with_accept_limits(include_str!("../accept-limits.toml"));

/// The protection first, and the longest last.
fn card_cases() -> Vec<Case> {
    let families = [
        cases::s8209,
        cases::inhibits,
        cases::moarpwr,
        cases::heater,
        cases::telemetry,
        cases::canopen,
        cases::gauge,
        cases::recovery,
    ];
    families.into_iter().flat_map(|family| family()).collect()
}
