//! The CAES BEU8635-08: balancing, the cell outputs, the overvoltage latch and the 1553 terminal.

mod balancing;
mod latch;
mod monitoring;
mod outputs;
mod power;
mod requests;
mod steps;
mod telemetry;
mod terminal;

use batt_harness::prelude::*;
use batt_harness::{Device, Terminal};

pub(crate) static BEU8635: Device = Device::new(
    "beu8635",
    "CAES BEU8635-08",
    TERMINALS,
    include_str!("../../../beu8635-limits.toml"),
    cases,
);

const TERMINALS: &[Terminal] = &[
    Terminal::output("cell1", Unit::Volt, [0.0, 3.7, 4.5], "aux1"),
    Terminal::output("cell2", Unit::Volt, [0.0, 3.7, 4.5], "aux2"),
    Terminal::output("cell3", Unit::Volt, [0.0, 3.7, 4.5], "aux3"),
    Terminal::output("cell4", Unit::Volt, [0.0, 3.7, 4.5], "aux4"),
    Terminal::output("cell5", Unit::Volt, [0.0, 3.7, 4.5], "aux5"),
    Terminal::output("cell6", Unit::Volt, [0.0, 3.7, 4.5], "aux6"),
    Terminal::output("cell7", Unit::Volt, [0.0, 3.7, 4.5], "aux7"),
    Terminal::output("cell8", Unit::Volt, [0.0, 3.7, 4.5], "aux8"),
    Terminal::output("address", Unit::Count, [0.0, 5.0, 30.0], "aux10"),
    Terminal::output("power", Unit::Volt, [0.0, 30.0, 30.0], "aux9"),
    // Each is a pair of J1's pins, as a number: 1 is the first command, 2 the second, and 3 both.
    Terminal::output("on_commands", Unit::Count, [0.0, 0.0, 3.0], "aux11").optional(),
    Terminal::output("off_commands", Unit::Count, [0.0, 0.0, 3.0], "aux12").optional(),
    // Both ON commands at once, for a bench that has only a relay for them.
    Terminal::output("on_relay", Unit::Count, [0.0, 0.0, 1.0], "hold.gauge1").optional(),
    Terminal::input("cell1_voltage", Unit::Volt, "aux1.v"),
    Terminal::input("cell2_voltage", Unit::Volt, "aux2.v"),
    Terminal::input("cell3_voltage", Unit::Volt, "aux3.v"),
    Terminal::input("cell4_voltage", Unit::Volt, "aux4.v"),
    Terminal::input("cell5_voltage", Unit::Volt, "aux5.v"),
    Terminal::input("cell6_voltage", Unit::Volt, "aux6.v"),
    Terminal::input("cell7_voltage", Unit::Volt, "aux7.v"),
    Terminal::input("cell8_voltage", Unit::Volt, "aux8.v"),
    Terminal::input("cell1_current", Unit::Ampere, "aux1.i"),
    Terminal::input("cell2_current", Unit::Ampere, "aux2.i"),
    Terminal::input("cell3_current", Unit::Ampere, "aux3.i"),
    Terminal::input("cell4_current", Unit::Ampere, "aux4.i"),
    Terminal::input("cell5_current", Unit::Ampere, "aux5.i"),
    Terminal::input("cell6_current", Unit::Ampere, "aux6.i"),
    Terminal::input("cell7_current", Unit::Ampere, "aux7.i"),
    Terminal::input("cell8_current", Unit::Ampere, "aux8.i"),
    Terminal::signal("ov_prot", "in1"),
    Terminal::signal("high_cell", "in2"),
    Terminal::signal("low_cell", "in3"),
];

fn cases() -> Vec<Case> {
    use Need::{Edges, Mil1553};
    // Half of the drain that is allowed. The eight cells have instruments of one kind.
    const DRAIN: Need = Need::Resolves("cell1_current", 25);
    const COMMANDS: &[Need] =
        &[Need::Terminal("on_commands"), Need::Terminal("off_commands"), Edges, DRAIN];
    const ADDRESSED: &[Need] = &[Mil1553, Need::Terminal("address")];
    vec![
        Case::new("beu8635::monitoring", &["BEU-1"], &[Mil1553], monitoring::every_item),
        Case::new("beu8635::balancing", &["BEU-2"], &[], balancing::transfer_ratio),
        Case::new("beu8635::convergence", &["BEU-3"], &[], balancing::convergence),
        Case::new("beu8635::high_and_low_cell", &["BEU-4"], &[], outputs::thresholds),
        Case::new("beu8635::outputs_together", &["BEU-4"], &[], outputs::together),
        Case::new(
            "beu8635::overvoltage_latch",
            &["BEU-5"],
            &[Mil1553, Edges],
            latch::threshold_and_delay,
        ),
        Case::new("beu8635::latch_reset", &["BEU-5"], &[Mil1553, Edges], latch::hold_and_reset),
        Case::new("beu8635::off_drain", &["BEU-6"], &[DRAIN], power::off_drain),
        Case::new("beu8635::requests", &["BEU-7"], &[Mil1553], requests::timing_and_count),
        Case::new("beu8635::remote_terminal", &["BEU-8"], ADDRESSED, terminal::on_both_buses),
        Case::new("beu8635::on_and_off", &["BEU-9"], COMMANDS, power::on_and_off),
    ]
}
