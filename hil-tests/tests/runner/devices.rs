//! The three battery systems other than the card.

mod rigs;

use std::collections::BTreeSet;

use batt_runner::run::{Options, Run, faults_of};
use batt_twin::{Config, DESIGNS, Key};

use crate::support::{batt_hil, with_files};

const RIG: &str = include_str!("../../../ci/rig/devices.example.toml");

#[test]
fn each_passes_on_twenty_seeds_and_measures_its_own_parts() {
    for (design, seed) in
        DESIGNS.iter().flat_map(|&design| (1..=20).map(move |seed| (design, seed)))
    {
        let ran = batt_hil(&format!("run --device {} --seed {seed}", design.name));
        assert_eq!(ran.code, 0, "seed {seed}: {}", ran.stdout);
        let mut config = Config::new(seed);
        config.design = Some(design);
        let measured: Vec<_> =
            ran.record().tests.into_iter().flat_map(|test| test.measurements).collect();
        let is_measured =
            |key: &Key| !key.unit().is_empty() && !key.to_string().starts_with("open.");
        for key in Key::all(Some(design)).filter(is_measured) {
            let m = measured
                .iter()
                .find(|m| m.name == key.to_string())
                .unwrap_or_else(|| panic!("{key}"));
            let truth = config.true_value(key);
            assert!(
                (m.value - truth).abs() <= m.uncertainty + slack(&m.name),
                "seed {seed}: {key} is {truth}, not {}",
                m.describe_value()
            );
        }
        let missed: BTreeSet<_> =
            measured.iter().filter(|m| m.is_missed_advisory()).map(|m| m.name.as_str()).collect();
        let (always, sometimes): (&[&str], &[&str]) = match design.name {
            "ustar" => (&["bus.cutoffs", "lockout.charge"], &["first_connect.on_time"]),
            "coms" => (
                &["energy_left.when_new_at_rest_and_10_c", "open_circuit.cold_and_old_at_110_a"],
                &[
                    "open_circuit.cold_and_old_at_143_a",
                    "open_circuit.warm_and_new_at_110_a",
                    "open_circuit.warm_and_new_at_143_a",
                ],
            ),
            _ => (&[], &[]),
        };
        let certain = missed.into_iter().filter(|name| !sometimes.contains(name));
        assert_eq!(certain.collect::<Vec<_>>(), always, "seed {seed}");
    }
}

/// How far a measurement may be from the twin's part for a reason other than the fixture's error.
fn slack(name: &str) -> f64 {
    match name.split_once('.').unwrap_or_default() {
        // An error is rounded to a step of the unit's converter.
        ("total1" | "total2" | "total3", _) => 0.015,
        // An offset is from the cells' mean.
        (_, "monitor_error" | "balance_offset") => 1e-3,
        // The last sample comes before the ramp's end.
        ("ramp", "peak") => 2e-4,
        // It is the twin's time for a battery of exactly 3.8 V.
        ("first_connect", "phase1") => 30.0,
        // The plug's capacitor adds to it.
        ("filter", "time") => 0.1,
        _ => 0.0,
    }
}

#[test]
fn the_described_coms_design_is_reported_to_alarm_late_on_a_warm_battery() {
    let design =
        "--set alarm.under=3.527V --set compensation=13.6mohm --set open.shunt_clips_at=160A";
    let ran = batt_hil(&format!("run --device coms {design} ::normal"));
    assert_eq!(ran.code, 0, "{}", ran.stdout);
    for (name, expected) in [
        ("open_circuit.warm_and_new_at_110_a", 3.487),
        ("open_circuit.warm_and_new_at_143_a", 3.453),
        ("open_circuit.cold_and_old_at_110_a", 3.633),
        ("energy_left.when_new_at_rest_and_10_c", 7.4),
    ] {
        let m = ran.measurement(name);
        assert!((m.value - expected).abs() <= m.uncertainty, "{name}: {}", m.describe_value());
        assert!(m.is_missed_advisory(), "{name}");
    }
}

#[test]
fn a_setting_is_measured_under_its_own_name_and_fails_its_test() {
    for (device, key, typed, value, tests) in [
        ("beu8635", "ovp.threshold", "4.45V", 4.45, "beu8635::overvoltage_latch"),
        ("beu8635", "off.drain", "70uA", 70e-6, "beu8635::off_drain beu8635::on_and_off"),
        ("ustar", "momentary.off", "3300mV", 3.30, "ustar::momentary"),
        ("ustar", "first_connect.phase1", "70min", 4200.0, "ustar::first_connect"),
        ("coms", "filter.time", "75s", 75.0, "coms::filter::bypass coms::filter::normal"),
        (
            "coms",
            "compensation",
            "9mohm",
            0.009,
            "coms::compensation::bypass coms::compensation::normal",
        ),
    ] {
        let ran = batt_hil(&format!("run --device {device} --set {key}={typed}"));
        let m = ran.measurement(key);
        assert!(
            (m.value - value).abs() <= m.uncertainty + slack(key),
            "{key}: {}",
            m.describe_value()
        );
        let mut failed = ran.failed();
        failed.sort();
        assert_eq!((ran.code, failed.join(" ").as_str()), (1, tests));
    }
}

#[test]
fn every_fault_has_a_name_of_its_own_which_picks_its_device() {
    let names: Vec<_> =
        hil_tests::DEVICES.iter().flat_map(|device| faults_of(device)).map(|f| f.name).collect();
    assert_eq!(names.iter().collect::<BTreeSet<_>>().len(), names.len());
    assert!(hil_tests::DEVICES.iter().all(|device| faults_of(device).len() >= 3));
    assert_eq!(batt_hil("run --fault idle-leak idle").failed(), ["ustar::idle"]);
}

#[test]
fn a_report_names_the_device_and_no_firmware() {
    let ran = batt_hil("run --device ustar").then("report out");
    assert!(ran.stdout.contains("| UST-4 | pass |"));
    assert!(ran.stdout.contains("| UST-5 | pass, advisory missed |"));
    let filters = vec![(r"\d{4}-\d\d-\d\d .*", "…")];
    insta::with_settings!({ filters => filters }, { insta::assert_snapshot!(ran.stdout.split("\n## Req").next().unwrap()) });
}

#[test]
fn a_mistake_in_the_channels_is_refused_with_its_line() {
    let transcript = [
        ("ustar", "battery = \"cell1\"", "batery = \"cell1\""),
        ("ustar", "battery = \"cell1\"", "battery = \"cell1.v\""),
        ("ustar", "load = \"load.vbusp\"\n", ""),
        ("ustar", "lockout = \"heater\"", "lockout = \"VBUSP\""),
        ("ustar", "kind = \"ustar\"", "kind = \"u-star\""),
        ("coms", "battery = \"aux1\"", "battery = \"cell1\""),
        ("coms", "serial = \"MRE-001\"", "serial = \"ustar-001\""),
        ("coms", "usb-coms-fixture", "usb-beu-fixture"),
        ("oresat", "", ""),
    ]
    .map(|(device, sound, wrong)| {
        let rig = RIG.replacen(sound, wrong, 1);
        let ran = with_files(
            &[("rig.toml", rig.as_bytes())],
            &format!("list --device {device} --rig rig.toml"),
        );
        assert_eq!(ran.code, 2, "{wrong}");
        ran.stderr
    });
    insta::assert_snapshot!(transcript.concat());
    for device in ["beu8635", "ustar", "coms"] {
        assert_eq!(
            with_files(
                &[("rig.toml", RIG.as_bytes())],
                &format!("list --device {device} --rig rig.toml")
            )
            .code,
            0
        );
    }
}

#[test]
fn every_case_names_its_limits_rightly_and_declares_what_it_uses() {
    let mut mistakes = Vec::new();
    for &device in hil_tests::DEVICES {
        let mut options = Options::default();
        options.device = Some(device);
        let run = Run::plan(&options, device.limits().unwrap(), "".as_ref(), "").unwrap();
        for case in device.cases() {
            // The soak's own test runs it to its end, and a day is too long to run once more.
            let misnamed = (case.name() != "recovery::soak").then(|| run.misnamed_limit(&case));
            let (misnamed, undeclared) = (misnamed.flatten(), run.undeclared_needs(&case));
            if misnamed.is_some() || !undeclared.is_empty() {
                mistakes.push(format!("{}: {misnamed:?}, {undeclared:?}", case.name()));
            }
        }
    }
    assert!(mistakes.is_empty(), "{}", mistakes.join("\n"));
}
