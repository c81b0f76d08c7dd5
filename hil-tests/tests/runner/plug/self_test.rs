//! The self-test, in virtual time.

use batt_bench::capability::Capability;
use batt_bench::event_loop::runtime;
use batt_bench::plug::Plug;
use batt_oresat::doctor::{Finding, Findings, Health, self_test};
use batt_twin::PlugFault;

use super::twin;

/// The findings, and whether a cell was connected at any of them.
fn examine(seed: u64, faults: &[&str], without: &[Capability]) -> (Vec<Finding>, bool) {
    let (cables, mut all, mut drove_cells) = (twin(seed, faults), Vec::new(), false);
    let mut plug = Plug::new(Box::new(cables.clone()));
    let mut report = |finding| {
        drove_cells |= cables.with_twin(|twin| twin.has_cell_connected());
        all.push(finding);
    };
    let mut findings = Findings { report: &mut report };
    runtime().unwrap().block_on(self_test(&mut plug, "twin", without, &mut findings));
    assert!(cables.with_twin(|twin| twin.is_safe()), "{faults:?}");
    (all, drove_cells)
}

fn problems(findings: &[Finding]) -> Vec<String> {
    let unsound = findings.iter().filter(|finding| finding.health != Health::Sound);
    unsound.map(|finding| format!("{}: {}", finding.subject, finding.detail)).collect()
}

fn unknown(findings: &[Finding]) -> Vec<&str> {
    findings.iter().filter(|each| !each.is_checked).map(|each| each.subject.as_str()).collect()
}

#[test]
fn a_sound_fixture_passes_and_only_what_the_plug_cannot_show_is_unknown() {
    for seed in 1..=25 {
        let (findings, drove_cells) = examine(seed, &[], &[]);
        assert_eq!(problems(&findings), [""; 0], "seed {seed}");
        assert_eq!(unknown(&findings), ["solenoid", "packs' order"]);
        assert_eq!((findings.len(), drove_cells), (60, true));
    }
}

/// The subject of the first problem that a fault must give, and words that it must have.
fn expected(fault: &str) -> (String, String) {
    let (part, what) = fault.rsplit_once('.').unwrap_or(("", fault));
    let (first, wire) = (part.split('.').next().unwrap(), part.to_uppercase());
    let digit = |text: &str| text.bytes().find(u8::is_ascii_digit).map_or(0, |digit| digit - b'0');
    let (subject, words) = match (first.trim_end_matches(char::is_numeric), what) {
        (_, "no-plug") => ("stopped".into(), "nothing was driven".into()),
        (_, "no-supply") => ("stopped".into(), "24 V".into()),
        ("cells", "unplugged") => ("cells' cable".into(), "put it on the plug".into()),
        ("cells", "crossed-1-2") => ("cell2 voltage".into(), "cell1 and cell2 are crossed".into()),
        ("cells", "crossed-3-4") => ("cell4 voltage".into(), "cell3 and cell4 are crossed".into()),
        ("cells", _) => ("pack1 wiring".into(), "crossed".into()),
        ("thermistors", _) => (format!("thermistor{}", digit(what)), "crossed".into()),
        ("cell", "wrong-gain") => (format!("{part} voltage"), "R10 to R13".into()),
        ("cell", "weak-limit") => (String::new(), format!("so look at {part}'s R14")),
        ("cell", "no-sink-limit") => (format!("{part} limit"), "U7".into()),
        ("cell", "no-guard") => (format!("{part} guard"), "Q3".into()),
        ("cell", "reads-high" | "reads-zero") => (format!("{first} sense"), "U8".into()),
        ("cell", _) => (format!("{part} sense"), format!("{wire}_SENSE_P")),
        ("thermistor", "open") => (part.into(), format!("THERM{}", digit(part))),
        ("thermistor", _) => (part.into(), "rheostat".into()),
        (_, "stuck-on" | "stuck-off") => (format!("{part} signal"), "look at".into()),
        ("pack", _) if part.ends_with(".i") => {
            (format!("{first} discharge"), format!("cell{}'s shunt", 2 * digit(part) - 1))
        }
        ("pack", _) => (format!("{first} discharge count"), format!("cell{}", 2 * digit(part))),
        ("bus", _) if part == "bus.i" => ("pack1 discharge".into(), "R411".into()),
        ("bus" | "vbusp" | "heater", _) => (format!("{part} monitor"), "_SENSE".into()),
        ("source", "dead") => ("source".into(), "TP401".into()),
        ("source", _) => ("pack1 charge".into(), "the source's limit".into()),
        ("load", "holds-on") => (format!("{} load letting go", &part[5..]), "U504".into()),
        ("load", _) if part == "load.bus" => ("pack1 discharge".into(), "the bus load".into()),
        ("load", _) => ("vbusp load".into(), "Q530".into()),
        ("gauge", _) => (format!("{part} bus"), format!("{wire}_SDA")),
        ("hold", _) => (part.into(), "Q90".into()),
        ("inhibit", _) => ("fault signal".into(), "SD_N".into()),
        ("console", _) => ("console".into(), "cable".into()),
        _ => panic!("nothing is expected of {fault}"),
    };
    (subject, words)
}

#[test]
fn each_planted_fault_is_named_with_where_to_look() {
    let mut missed = Vec::new();
    for (fault, seed) in PlugFault::all().iter().filter(|f| f.name != "no-wire-check").zip(1..) {
        let found = problems(&examine(seed, &[&fault.name], &[]).0);
        let (subject, words) = expected(&fault.name);
        // A weak limit may show first at either setting, so any problem may be the one to name it.
        let candidates = if subject.is_empty() { &found[..] } else { &found[..found.len().min(1)] };
        let names = |problem: &String| {
            (subject.is_empty() || problem.starts_with(&format!("{subject}: ")))
                && problem.contains(&words)
        };
        if !candidates.iter().any(names) {
            missed.push(format!("{}: expected {subject}: {words}, saw {found:#?}", fault.name));
        }
    }
    assert!(missed.is_empty(), "{}", missed.join("\n"));
}

#[test]
fn a_bad_wire_is_found_even_if_the_firmware_lets_it_pass() {
    for cell in 1..=4 {
        for (what, subject, words) in [
            ("sense-minus-open", "sense", "SENSE_N open"),
            ("sense-plus-open", "voltage", ""),
            ("force-open", "voltage", "force wires"),
            ("v.reads-high", "voltage", "U8"),
        ] {
            let fault = format!("cell{cell}.{what}");
            let found = problems(&examine(cell, &[&fault, "no-wire-check"], &[]).0);
            let first = found.first().map_or("", String::as_str);
            let is_named =
                first.starts_with(&format!("cell{cell} {subject}")) && first.contains(words);
            assert!(is_named, "{fault}: {found:#?}");
        }
    }
}

#[test]
fn no_cell_is_driven_unless_its_cable_is_seen_to_be_on_the_plug() {
    for fault in ["no-plug", "cells.unplugged", "source.dead"] {
        let (findings, drove_cells) = examine(1, &[fault, "no-wire-check"], &[]);
        let judged_cells =
            findings.iter().any(|each| each.is_checked && each.subject.starts_with("cell1"));
        assert_eq!(
            (problems(&findings).len(), drove_cells, judged_cells),
            (1, false, false),
            "{fault}"
        );
    }
}

#[test]
fn a_fault_in_one_pack_leaves_the_other_tested_and_its_own_rest_unknown() {
    let (findings, _) = examine(1, &["cell2.sense-plus-open"], &[]);
    assert_eq!(problems(&findings).len(), 1);
    assert_eq!(
        unknown(&findings),
        ["pack1 voltages", "pack1 currents", "solenoid", "packs' order"]
    );
}

#[test]
fn what_is_not_fitted_is_unknown_and_no_problem() {
    let without = [Capability::Thermistors, Capability::Load, Capability::GaugeTap];
    let (findings, _) =
        examine(1, &["thermistor1.open", "load.bus.dead", "gauge1.data-open"], &without);
    assert_eq!(problems(&findings), [""; 0]);
    let skipped = ["gauges' buses", "thermistors", "pack1 currents", "pack2 currents", "loads"];
    assert_eq!(unknown(&findings)[..5], skipped);
}
