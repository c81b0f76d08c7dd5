//! `batt-hil learn`, on the twin with live cells.

use std::fs;
use std::process::Stdio;

use batt_core::Verdict;

use crate::instruments::Mock;
use crate::support::{Ran, batt_hil, command, with_files};

/// Gives all four cells a setting.
fn cells(setting: &str) -> String {
    let cells = ["pack1.cell1", "pack1.cell2", "pack2.cell1", "pack2.cell2"];
    cells.map(|cell| format!("--set {cell}.{setting}")).join(" ")
}

/// Cells that cycle in a sixth of the time.
fn small_cells() -> String {
    cells("capacity=430mAh")
}

fn log(ran: &Ran, name: &str) -> String {
    fs::read_to_string(ran.folder.path().join("out/logs/gauge.learn").join(name)).unwrap()
}

fn assert_every_limit_is_measured(ran: &Ran) {
    let test = &ran.record().tests[0];
    for requirement in hil_tests::SUITE.learn_limits().unwrap().requirements() {
        for (name, limit) in &requirement.limits {
            let measured = test.measurements.iter().any(|m| {
                m.requirement == requirement.id
                    && (m.min, m.max, m.unit) == (limit.min, limit.max, limit.unit)
            });
            assert!(measured, "{}.{name}", requirement.id);
        }
    }
}

#[test]
fn seven_cycles_teach_both_gauges_and_one_permitted_write_keeps_it() {
    let ran = batt_hil("learn --write-nv --charge 2A --discharge 2A");
    assert_eq!(ran.code, 0, "{}", ran.stdout);
    let value = |name| ran.measurement(name).value;
    let names = ["cycles", "pack1.learn_stage", "pack2.learn_stage", "pack2.nv_writes_spent"];
    assert_eq!(names.map(value), [7.0, 7.0, 7.0, 1.0]);
    assert_every_limit_is_measured(&ran);
    crate::wording::assert_worded(&ran.record());
    let (before_yes, after) = ran.stdout.split_once("answered yes").unwrap();
    assert!(
        before_yes
            .lines()
            .nth_back(1)
            .unwrap()
            .ends_with("NV writes left: 7 on pack 1, 7 on pack 2")
    );
    assert!(after.contains("NV writes left: 6 on pack 1, 6 on pack 2"));

    // The breaker stays armed, and the bus is charged as two cells.
    let trace = log(&ran, "fixture.log");
    assert!(trace.contains("i2c opd 18 0108") && !trace.contains("i2c opd 18 0118"));
    assert_eq!(trace.matches("source 8.2 2.0\n").count(), 8);

    let (line, _) = ran.stdout.split_once(" h left").unwrap();
    let hours: f64 = line.rsplit([' ', ':']).nth(1).unwrap().parse().unwrap();
    let taken = ran.record().tests[0].bench_s / 3600.0;
    assert!((hours / taken - 1.0).abs() < 0.15, "estimated {hours} h, and took {taken}");
    let page = fs::read_to_string(ran.folder.path().join("out/report.html")).unwrap();
    assert!(page.contains(">LEARNED<") && page.contains("SIMULATED") && !page.contains("READY"));
}

#[test]
fn gauges_that_have_learned_are_not_cycled() {
    let low = cells("charge=3");
    for more in ["", "--write-nv", &low] {
        let ran = batt_hil(&format!(
            "learn --set pack1.learn_stage=7 --set pack2.learn_stage=7 --set pack2.nv_writes_left=1 {more}"
        ));
        assert_eq!((ran.code, ran.measurement("cycles").value), (0, 0.0), "{}", ran.stdout);
        assert!(ran.stdout.contains("NV writes left: 7 on pack 1, 1 on pack 2"));
        assert_every_limit_is_measured(&ran);
    }
}

#[test]
fn a_last_nv_write_that_may_never_be_offered_is_refused_before_the_first_charge() {
    let ran = batt_hil("learn --write-nv --set pack2.nv_writes_left=1");
    assert!(ran.code == 1 && ran.stdout.contains("pack 2 with one write left"), "{}", ran.stdout);
    assert!(!log(&ran, "fixture.log").contains("source 8.2"));
}

#[test]
fn scpi_instruments_do_the_cycles_and_without_the_flag_every_offer_is_declined() {
    let supply = Mock::with(|state| state.no_error = Some("0 No Error"));
    let load = Mock::with(|state| {
        state.channels.truncate(1);
        state.no_error = None;
    });
    let addresses = format!("--supply {}#2 --load {}", supply.on_loopback(), load.on_a_pty());
    let ran = batt_hil(&format!("learn {addresses} {}", small_cells()));
    assert_eq!(ran.code, 0, "{}", ran.stdout);
    assert_eq!(
        [supply.count("VOLT 8.200"), supply.count("OUTP ON"), load.count("INP ON")],
        [8, 8, 7]
    );
    assert!(!supply.is_on() && !load.is_on());
    assert_eq!([1, 2].map(|n| supply.setting(n, "VOLT")), [None, Some("8.200".into())]);
    assert!(!ran.stdout.contains("DANGER"));
    assert_every_limit_is_measured(&ran);
    assert_eq!(ran.stdout.matches("answered no").count(), 2);
    assert_eq!(ran.measurement("pack1.nv_writes_spent").value, 0.0);
    assert!(!log(&ran, "fixture.log").contains("console y"));
}

#[test]
fn each_hazard_stops_the_run_with_the_instruments_off() {
    for (hazard, reason, began) in [
        (
            "--set pack1.cell1.charge=99 --set pack1.cell2.charge=99 --set pack2.cell1.charge=99 --set pack2.cell2.charge=99",
            "cell_voltage to be 2.75 V to 4.15 V",
            false,
        ),
        ("--set pack2.cell2.capacity=1000mAh", "pack2.highest_imbalance", true),
        ("--set pack2.cell1.charge=85", "pack2.highest_imbalance", false),
        ("--set ambient=-3C", "pack1.lowest_temperature", false),
        (
            "--set ambient=40C --set pack1.cell1.resistance=0.4 --set pack1.cell2.resistance=0.4 --set pack2.cell1.resistance=0.4 --set pack2.cell2.resistance=0.4 --discharge 2.4A --fault charges-at-any-temperature",
            "highest_temperature",
            true,
        ),
        (
            "--set pack1.cell1.resistance=0.3 --set pack1.cell2.resistance=0.3 --discharge 2.4A",
            "pack2.highest_current",
            true,
        ),
        ("--fault telemetry-freezes", "age_of_telemetry", true),
        ("--fault resets-after-a-minute", "a reset", true),
        ("--write-nv --fault gauge-nv-spent", "an NV write left", false),
    ] {
        let (supply, load) = (Mock::default(), Mock::default());
        let addresses = format!("--supply {} --load {}", supply.on_loopback(), load.on_loopback());
        let ran = batt_hil(&format!("learn {addresses} {hazard}"));
        let test = &ran.record().tests[0];
        assert_eq!((ran.code, test.verdict), (1, Verdict::Fail), "{hazard}: {:?}", test.reason);
        assert!(test.reason.as_ref().unwrap().contains(reason), "{hazard}: {:?}", test.reason);
        assert_eq!(supply.count("OUTP ON") > 0, began, "{hazard}");
        assert!(!supply.is_on() && !load.is_on(), "{hazard}");
        let of_a_pack = !reason.contains("NV write");
        assert_eq!(ran.stdout.contains("DANGER"), of_a_pack, "{hazard}");
        assert!(ran.then("report out").stdout.contains("NOT LEARNED"));
    }
}

#[test]
fn a_signal_switches_the_supply_off() {
    let (supply, load, folder) = (Mock::default(), Mock::default(), tempfile::tempdir().unwrap());
    let mut learn = command(folder.path());
    learn.args(["learn", "--supply", &supply.on_loopback(), "--load", &load.on_loopback()]);
    let mut child = learn.stdout(Stdio::null()).spawn().unwrap();
    while supply.count("OUTP?") < 20 {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::yield_now();
    }
    assert!(supply.is_on());
    std::process::Command::new("kill").args(["-INT", &child.id().to_string()]).status().unwrap();
    assert_eq!((child.wait().unwrap().code(), supply.is_on()), (Some(130), false));
}

#[test]
fn what_could_not_be_done_safely_is_refused_before_anything_is_touched() {
    let rig = include_bytes!("../../../ci/rig/rig.example.toml");
    for (arguments, message) in [
        ("--charge 2.6A", "must be from 300 mA to 2.5 A"),
        ("--discharge 8V", "is not in A"),
        ("--supply 127.0.0.1:1", "--load <ADDRESS>"),
        ("--supply 127.0.0.1:1 --load 127.0.0.1:1", "the supply's address too"),
        ("--supply 127.0.0.1:1#1 --load 127.0.0.1:1#2", "the supply's address too"),
        ("--supply 127.0.0.1:1#0 --load 127.0.0.1:2", "`0` is not a channel"),
        ("--supply bench --load 127.0.0.1:1", "HOST:PORT"),
        ("--supply ./rig.toml --load 127.0.0.1:1", "which the twin must not switch"),
        ("--rig rig.toml", "pick it with --card"),
        ("--rig rig.toml --card BAT-001", "only real cells"),
    ] {
        let ran = with_files(&[("rig.toml", rig)], &format!("learn {arguments}"));
        assert!(ran.code == 2 && ran.stderr.contains(message), "{arguments}: {}", ran.stderr);
        assert!(!ran.folder.path().join("out").exists());
    }
}
