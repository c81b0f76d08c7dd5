//! `batt-hil accept` on the twin, and a flight card's way from qualification to its report.

use std::fs;
use std::path::Path;

use batt_core::Verdict;
use batt_core::record::{Measurement, RunRecord};
use batt_twin::{Config, Key};

use crate::support::{command, with_files};

/// Returns the exit code, and all that was printed.
fn run(folder: &Path, arguments: &str) -> (i32, String) {
    let output = command(folder).args(arguments.split_whitespace()).output().unwrap();
    let printed = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    (output.status.code().unwrap(), printed)
}

#[track_caller]
fn expect(folder: &Path, arguments: &str, code: i32) -> String {
    let (found, printed) = run(folder, arguments);
    assert_eq!(found, code, "{arguments}\n{printed}");
    printed
}

fn measured(folder: &Path, name: &str) -> Measurement {
    let test = RunRecord::open(folder).unwrap().tests.remove(0);
    test.measurements.into_iter().find(|m| m.name == name).expect(name)
}

fn true_value(name: &str) -> f64 {
    Config::new(1).true_value(Key::all(None).find(|key| key.to_string() == name).unwrap())
}

/// Writes limits for cells of a fifth of the size, which cycle that much sooner, and returns the
/// arguments for both.
fn small_cells(folder: &Path, more: [&str; 2]) -> String {
    let limits = expect(folder, "limits accept", 0).replace("1950 mAh", "390 mAh");
    let limits = limits.replace("\"1800 s\"", "\"360 s\"").replace(more[0], more[1]);
    fs::write(folder.join("small.toml"), limits).unwrap();
    let cells = ["pack1.cell1", "pack1.cell2", "pack2.cell1", "pack2.cell2"];
    fs::write(folder.join("cells"), cells.map(|cell| format!("{cell}.capacity=520\n")).concat())
        .unwrap();
    "--limits-file small.toml --set @cells".into()
}

#[test]
fn an_unchanged_card_passes_and_one_whose_cell_has_lost_8_percent_fails() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    expect(folder, "accept --stage before --out a", 0);
    // The gauge also sees the 2 mΩ that joins each of the twin's cells to the card.
    let resistance = measured(&folder.join("a"), "pack2.cell1.resistance");
    let error = resistance.value - true_value("pack2.cell1.resistance") - 0.002;
    assert!(error.abs() <= resistance.uncertainty && resistance.uncertainty < 0.005);

    let weak = true_value("pack1.cell2.capacity") * 0.92;
    let weak =
        format!("accept --stage after --baseline a --out c --set pack1.cell2.capacity={weak}");
    std::thread::scope(|scope| {
        scope.spawn(|| expect(folder, "accept --stage after --baseline a --out b", 0));
        expect(folder, &weak, 1);
    });
    let change = |stage, name| measured(&folder.join(stage), name);
    assert!(change("b", "pack1.capacity_change").value.abs() < 0.3);
    let lost = change("c", "pack1.capacity_change");
    // The weak cell is also charged a little further than before, so its pack loses less than it did.
    assert!(lost.verdict == Verdict::Fail && (-8.0..-5.0).contains(&lost.value), "{lost:?}");
    assert_ne!(change("c", "pack2.capacity_change").verdict, Verdict::Fail);

    let wording = hil_tests::SUITE.wording().unwrap();
    let passed = RunRecord::open(&folder.join("b")).unwrap();
    assert!(passed.tests[0].measurements.iter().all(|m| wording.judged(m).is_some()));
    let page = |stage: &str| fs::read_to_string(folder.join(stage).join("report.html")).unwrap();
    assert!(page("b").contains(">ACCEPTED<") && page("c").contains(">NOT ACCEPTED<"));
    assert_eq!(page("c").matches("charge drawn, mAh").count(), 4);
    let report = expect(folder, "report c", 0);
    assert!(report.contains("Of 10 requirements: 9 passed, 1 failed."), "{report}");
    assert!(report.contains("| The twin | before | after | Limits |"), "{report}");
    let row = report.lines().find(|line| line.starts_with("| Pack 1 capacity change |  | -"));
    assert!(row.is_some_and(|row| row.ends_with("% FAIL | -3 % to 3 % |")), "{report}");
}

#[test]
fn each_kind_of_change_is_found_and_a_card_that_is_unfit_is_not_charged() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let small = small_cells(folder, ["", ""]);
    expect(folder, &format!("accept --stage first --out a {small}"), 0);
    for (change, name, verdict, is_charged) in [
        ("--set mass=247.9g", "mass_change", Verdict::Fail, false),
        ("--set inspection.cells=fail:dented", "inspection.cells", Verdict::Fail, false),
        ("--set pack2.cell2.charge=40", "pack2.cell2.voltage_change", Verdict::Fail, false),
        ("--fault second-thermistor-open", "thermistor_error", Verdict::Fail, false),
        (
            "--set pack2.cell1.resistance=85mohm",
            "pack2.cell1.resistance_change",
            Verdict::Fail,
            true,
        ),
        ("--set scale_error=2g", "mass_change", Verdict::Inconclusive, true),
        ("--set ambient=29C", "resistance_change", Verdict::Inconclusive, true),
    ] {
        expect(folder, &format!("accept --stage next --baseline a --out b {small} {change}"), 1);
        let test = RunRecord::open(&folder.join("b")).unwrap().tests.remove(0);
        let found =
            test.measurements.iter().any(|m| m.name.ends_with(name) && m.verdict == verdict);
        assert!(found && test.verdict == verdict, "{change}: {:?}", test.reason);
        let log = fs::read_to_string(folder.join("b/logs/cells.accept/fixture.log")).unwrap();
        assert_eq!(log.contains("source 8.2"), is_charged, "{change}");
    }

    // Two steps of 0.28 % are each inside the limit, and together are not.
    let weighed = |grams| format!("{small} --set scale_error=0.001g --set mass={grams}");
    expect(folder, &format!("accept --stage 2 --baseline a --out b {}", weighed(249.3)), 0);
    expect(folder, &format!("accept --stage 3 --baseline b --out c {}", weighed(248.3)), 1);
    assert_eq!(measured(&folder.join("c"), "mass_change").verdict, Verdict::Fail);

    for (arguments, message) in [
        ("--stage x --baseline c", "stopped before its end"),
        ("--stage FIRST --baseline b", "already has a stage `FIRST`"),
        ("--stage x --baseline a --out ./a", "is the baseline's folder"),
        ("--stage x --baseline a --seed 2", "is of the twin with seed 1"),
        ("--stage x --baseline a --set pack1.cell1.serial=new", "begins again"),
        ("--stage x --set pack1.cell1.serial=twin-2", "both have the serial"),
        ("--stage x --set ambient=40", "ambient must be 15 °C to 30 °C"),
        ("--stage x --equipment starter", "which acceptance needs"),
    ] {
        let printed = expect(folder, &format!("accept {small} {arguments}"), 2);
        assert!(printed.contains(message), "{arguments}: {printed}");
    }
    let slower = small_cells(folder, ["800 mA", "700 mA"]);
    let printed = expect(folder, &format!("accept --stage x --baseline a {slower}"), 2);
    assert!(printed.contains("ACC-3.charge at 0.8") && !folder.join("out").exists(), "{printed}");

    // NanoRacks' limit for a single cell.
    let strict =
        small_cells(folder, ["\"-0.5 %\", max = \"0.5 %\"", "\"-0.1 %\", max = \"0.1 %\""]);
    expect(folder, &format!("accept --stage x --baseline a --out d {strict}"), 1);
    let change = measured(&folder.join("d"), "pack1.cell1.voltage_change");
    assert_eq!(change.verdict, Verdict::Inconclusive);
}

#[test]
fn a_rig_file_marks_flight_hardware_and_a_rig_needs_its_entries() {
    let example = include_str!("../../../ci/rig/rig.example.toml");
    let rig = example.replace("cells = \"live\"", "cells = \"live\"\nflight = true");
    let ran = with_files(&[("rig.toml", rig.as_bytes())], "list --rig rig.toml power_cut::erase");
    assert_eq!(ran.stdout.matches("flight hardware").count(), 1, "{}", ran.stdout);
    for (arguments, message) in [
        ("run --rig rig.toml --card BAT-002", "never gets the reference firmware"),
        ("flash --rig rig.toml --card BAT-002", "never gets the reference firmware"),
        ("accept --stage a --rig rig.toml --card BAT-001", "only real cells"),
        ("accept --stage a --rig rig.toml --card BAT-002 --set mass=250", "ambient, pack1.cell1"),
        ("run --rig rig.toml --serial F1", "changes the twin"),
        ("run --serial ../F1", "must be up to 40 letters"),
    ] {
        let printed = expect(ran.folder.path(), arguments, 2);
        assert!(printed.contains(message), "{arguments}: {printed}");
    }
    let printed = expect(ran.folder.path(), "correlate --serial F1 --flight", 4);
    assert!(printed.contains("refused on flight hardware"), "{printed}");
}

/// The reference firmware under another name, to stand for a team's own.
fn own_firmware() -> Vec<u8> {
    let mut image = include_bytes!("../../../fixtures/reference/reference.elf").to_vec();
    for (old, new) in [("batt-hil reference", "the card's own one"), ("ref-", "own-")] {
        for place in 0..image.len() {
            if image[place..].starts_with(old.as_bytes()) {
                image[place..place + new.len()].copy_from_slice(new.as_bytes());
            }
        }
    }
    image
}

#[test]
fn from_qualification_through_two_stages_only_simulation_stands_in_the_way() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    fs::write(folder.join("app.elf"), own_firmware()).unwrap();
    let flight = "--firmware app.elf --serial F1 --flight --seed 2";
    let learned = "--set pack1.learn_stage=7 --set pack2.learn_stage=7";
    let accept = format!("accept {flight} {learned} {}", small_cells(folder, ["", ""]));
    std::thread::scope(|scope| {
        let families = "recovery:: heater:: canopen:: gauge:: telemetry::tpdos";
        let qualify =
            format!("run {families} --soak --days 1 --firmware app.elf --serial Q1 --out q");
        scope.spawn(move || expect(folder, &qualify, 0));
        expect(folder, &format!("run {flight} --out bare"), 0);
        expect(folder, &format!("{accept} --stage baseline --out s1"), 0);
        expect(folder, &format!("{accept} --stage shaken --baseline s1 --out s2"), 0);
    });

    // Each test of the flight card was either skipped before it began, or passed and did no harm.
    let bare = RunRecord::open(&folder.join("bare")).unwrap();
    for test in &bare.tests {
        assert_eq!(test.verdict == Verdict::Pass, test.logs.is_some(), "{:?}", test.reason);
        let done = test.handling.unwrap_or_default();
        let harm = [done.power_cuts, done.breaker_overrides, done.pages_planted, done.clock_moves];
        assert_eq!(harm, [0; 4], "{}", test.name);
    }

    let in_the_way = |folders: &str| {
        let report = expect(folder, &format!("report {folders} --flight-card F1"), 0);
        let section = report.split("\n## ").find(|part| part.starts_with("What stands in the way"));
        let rows = section.unwrap().lines().filter(|line| line.starts_with("| ")).skip(1);
        (rows.map(str::to_owned).collect::<Vec<_>>(), report.clone())
    };
    let (rows, report) = in_the_way("q bare s1 s2");
    assert!(matches!(&rows[..], [only] if only.contains("simulated")), "{rows:#?}");
    assert!(report.contains("| F1 | baseline | shaken | Limits |"), "{report}");
    assert!(in_the_way("bare s1 s2").0.iter().any(|row| row.contains("REC-3")));
    assert!(in_the_way("q bare").0.iter().any(|row| row.contains("learn stage 0")));
}
