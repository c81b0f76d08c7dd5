//! The uStar battery board: its momentary disconnect, its lockout, and what they cost.

mod currents;
mod lockout;
mod long_lockouts;
mod momentary;
mod steps;

use batt_harness::prelude::*;
use batt_harness::{Device, Terminal};

pub(crate) static USTAR: Device = Device::new(
    "ustar",
    "uStar battery board",
    TERMINALS,
    include_str!("../../../ustar-limits.toml"),
    cases,
);

const TERMINALS: &[Terminal] = &[
    // On, it empties both timing capacitors, which would otherwise hold a rig for hours after each trip.
    Terminal::output("empty_timers", Unit::Count, [0.0, 0.0, 1.0], "hold.gauge1"),
    Terminal::output("battery", Unit::Volt, [0.0, 3.8, 4.4], "cell1"),
    Terminal::output("load", Unit::Ampere, [0.0, 0.0, 0.3], "load.vbusp"),
    Terminal::input("battery_voltage", Unit::Volt, "cell1.v"),
    Terminal::input("battery_current", Unit::Ampere, "-pack1.i"),
    Terminal::signal("bus", "vbusp"),
    // The outputs of SMITT1 and SMITT2. The momentary disconnect hides both from the bus.
    Terminal::signal("battery_low", "moarpwr"),
    Terminal::signal("lockout", "heater"),
];

fn cases() -> Vec<Case> {
    const TIMERS: Need = Need::Terminal("empty_timers");
    const LOAD: Need = Need::Terminal("load");
    const TIMED: &[Need] = &[TIMERS, Need::Edges];
    vec![
        Case::new("ustar::momentary", &["UST-1"], &[TIMERS], momentary::thresholds),
        Case::new("ustar::momentary_timing", &["UST-1"], TIMED, momentary::filter_and_delay),
        Case::new("ustar::lockout_threshold", &["UST-2"], &[TIMERS], lockout::threshold),
        Case::new("ustar::lockout", &["UST-2"], TIMED, lockout::filter_and_delay),
        Case::new("ustar::loaded", &["UST-1", "UST-2"], &[TIMERS, LOAD], currents::loaded),
        Case::new("ustar::idle", &["UST-4"], &[TIMERS], currents::idle),
        Case::new("ustar::flat_battery", &["UST-8"], TIMED, currents::flat_battery),
        Case::new(
            "ustar::oscillation",
            &["UST-5"],
            &[TIMERS, LOAD, Need::Edges],
            momentary::oscillation,
        ),
        Case::new(
            "ustar::first_connect",
            &["UST-3", "UST-4", "UST-6", "UST-7"],
            TIMED,
            long_lockouts::first_connect,
        ),
    ]
}
