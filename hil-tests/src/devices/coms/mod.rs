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
    Terminal::output("bypass", Unit::Count, [0.0, 0.0, 1.0], "hold.gauge1"),
    // The voltage across the battery's shunt, which is positive in a discharge.
    Terminal::output("shunt", Unit::Volt, [-0.1, 0.0, 0.11], "aux2"),
    Terminal::output("battery", Unit::Volt, [0.0, 38.5, 45.0], "aux1"),
    // Only a unit whose alarms latch needs this.
    Terminal::output("alarm_reset", Unit::Count, [0.0, 0.0, 1.0], "hold.gauge2").optional(),
    Terminal::input("battery_voltage", Unit::Volt, "aux1.v"),
    Terminal::input("shunt_voltage", Unit::Volt, "aux2.v"),
    Terminal::signal("under_alarm", "in1"),
    Terminal::signal("over_alarm", "in2"),
];

/// The needs of a case with ten modules, and of one with nine.
type Needs = [&'static [Need]; 2];

const RELAY: Need = Need::Terminal("bypass");
const LEVELS: Needs = [&[], &[RELAY]];
const EDGES: Needs = [&[Need::Edges], &[RELAY, Need::Edges]];

fn cases() -> Vec<Case> {
    let mut cases = vec![
        Case::new("coms::thresholds", &["COMS-1"], &[], alarms::thresholds),
        Case::new("coms::bypass", &["COMS-3"], &[RELAY], alarms::bypass),
        Case::new("coms::separate::normal", &["COMS-1"], EDGES[0], alarms::separate),
        Case::new("coms::separate::bypass", &["COMS-3"], EDGES[1], alarms::separate_in_bypass),
    ];
    let energy = &["COMS-5", "COMS-6"];
    cases.extend(in_each_setting("compensation", &["COMS-2"], LEVELS, alarms::compensation));
    cases.extend(in_each_setting("filter", &["COMS-4"], EDGES, filter::filter));
    cases.extend(in_each_setting("energy", energy, LEVELS, energy::at_rest_and_loaded));
    cases.extend(in_each_setting("peak_current", energy, LEVELS, energy::at_peak_current));
    cases
}

/// One case with ten modules, and one in the bypass setting with nine.
fn in_each_setting(
    name: &str,
    requirements: &'static [&'static str],
    needs: Needs,
    body: impl AsyncFn(&mut Bench, Battery) -> Outcome + Copy + Send + Sync + 'static,
) -> [Case; 2] {
    [("normal", NORMAL, needs[0]), ("bypass", BYPASSED, needs[1])].map(
        |(setting, battery, needs)| {
            Case::new(format!("coms::{name}::{setting}"), requirements, needs, async move |bench| {
                body(bench, battery).await
            })
        },
    )
}
