//! The battery voltage alarms that put the COMS spacecraft in survival mode.

mod alarms;
mod energy;
mod equations;
mod filter;
mod steps;

use batt_harness::prelude::*;
use batt_harness::{Device, Terminal};

use steps::{BYPASSED, Battery, NORMAL};

pub(crate) static COMS: Device = Device::new(
    "coms",
    "COMS battery voltage alarms",
    TERMINALS,
    include_str!("../../../coms-limits.toml"),
    cases,
);

const TERMINALS: &[Terminal] = &[
    Terminal::output("bypass", Unit::Count, [0.0, 0.0, 1.0], "aux9"),
    // The voltage across the battery's shunt, which is positive in a discharge.
    Terminal::output("shunt", Unit::Volt, [-0.1, 0.0, 0.11], "aux2"),
    Terminal::output("battery", Unit::Volt, [0.0, 38.5, 45.0], "aux1"),
    // Only a unit whose alarms latch needs this.
    Terminal::output("alarm_reset", Unit::Count, [0.0, 0.0, 1.0], "aux10").optional(),
    Terminal::input("battery_voltage", Unit::Volt, "aux1.v"),
    Terminal::input("shunt_voltage", Unit::Volt, "aux2.v"),
    Terminal::signal("under_alarm", "in1"),
    Terminal::signal("over_alarm", "in2"),
];

fn cases() -> Vec<Case> {
    let mut cases = vec![
        Case::new("coms::thresholds", &["COMS-1"], &[], alarms::thresholds),
        Case::new("coms::bypass", &["COMS-3"], &[], alarms::bypass),
    ];
    cases.extend(in_each_setting("compensation", &["COMS-2"], alarms::compensation));
    cases.extend(in_each_setting("filter", &["COMS-4"], filter::filter));
    cases.extend(in_each_setting("energy", &["COMS-5", "COMS-6"], energy::at_rest_and_loaded));
    cases.extend(in_each_setting("peak_current", &["COMS-5", "COMS-6"], energy::at_peak_current));
    cases
}

/// One case with ten modules, and one in the bypass setting with nine.
fn in_each_setting(
    name: &str,
    requirements: &'static [&'static str],
    body: impl AsyncFn(&mut Bench, Battery) -> Outcome + Copy + Send + Sync + 'static,
) -> [Case; 2] {
    [("normal", NORMAL), ("bypass", BYPASSED)].map(|(setting, battery)| {
        Case::new(format!("coms::{name}::{setting}"), requirements, &[], async move |bench| {
            body(bench, battery).await
        })
    })
}
