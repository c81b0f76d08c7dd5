//! The three battery systems other than the card.

use std::collections::BTreeSet;
use std::io::{BufRead, BufReader};
use std::process::Stdio;

use batt_core::record::BenchKind;
use batt_runner::run::{Options, Run, faults_of};
use batt_twin::{Config, DESIGNS, Key};

use crate::support::{Ran, batt_hil, command, with_files};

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
        for key in Key::all(Some(design)).filter(|key| !key.unit().is_empty()) {
            let m = measured
                .iter()
                .find(|m| m.name == key.to_string())
                .unwrap_or_else(|| panic!("{key}"));
            // A cell's error is rounded to a step of the converter, and its offset is from the others' mean.
            let slack = match m.name.rsplit('.').next() {
                Some("monitor_error" | "balance_offset") => 1e-3,
                Some("peak") => 2e-4,
                _ => 0.0,
            };
            let truth = config.true_value(key);
            assert!(
                (m.value - truth).abs() <= m.uncertainty + slack,
                "{key} is {truth}, not {}",
                m.describe_value()
            );
        }
        let advisories: Vec<_> =
            measured.iter().filter(|m| m.is_missed_advisory()).map(|m| &m.name).collect();
        let expected = ["lockout.charge", "bus.cutoffs_in_10_s"];
        assert_eq!(advisories, if design.name == "ustar" { &expected[..] } else { &[] });
    }
}

#[test]
fn a_setting_is_measured_under_its_own_name_and_fails_its_test() {
    for (device, key, typed, value, test) in [
        ("beu8635", "ovp.threshold", "4.45V", 4.45, "beu8635::overvoltage_latch"),
        ("beu8635", "off.drain", "70uA", 70e-6, "beu8635::off_drain"),
        ("ustar", "momentary.off", "3300mV", 3.30, "ustar::momentary"),
        ("ustar", "first_connect.phase1", "70min", 4200.0, "ustar::first_connect"),
        ("coms", "filter.time", "75s", 75.0, "coms::filter"),
        ("coms", "compensation", "20mohm", 0.020, "coms::compensation"),
    ] {
        let ran = batt_hil(&format!("run --device {device} --set {key}={typed}"));
        let m = ran.measurement(key);
        assert!((m.value - value).abs() <= m.uncertainty, "{key}: {}", m.describe_value());
        assert_eq!((ran.code, ran.failed()), (1, vec![test.to_owned()]));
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
fn a_served_device_is_tested_through_its_rig_file_and_a_pty() {
    let folder = tempfile::tempdir().unwrap();
    let serve = "twin --device beu8635 --write-rig twin.toml";
    let mut server =
        command(folder.path()).args(serve.split(' ')).stdout(Stdio::piped()).spawn().unwrap();
    let lines = BufReader::new(server.stdout.take().unwrap()).lines();
    assert!(lines.map_while(Result::ok).any(|line| line.starts_with("Serving on")));
    let rig = std::fs::read_to_string(folder.path().join("twin.toml")).unwrap();
    // It is the rig file that says where each terminal is.
    let crossed = rig
        .replace("high_cell = \"in2\"", "high_cell = \"in3\"")
        .replace("low_cell = \"in3\"", "low_cell = \"in2\"");
    std::fs::write(folder.path().join("crossed.toml"), crossed).unwrap();

    let ran = Ran { code: 0, stdout: String::new(), stderr: String::new(), folder };
    let ran = ran.then("run --device beu8635 --rig twin.toml monitoring remote_terminal off_drain");
    let sound = (ran.code, ran.record().bench.kind, ran.stdout.clone());
    let ran = ran.then("run --device beu8635 --rig crossed.toml high_and_low");
    std::process::Command::new("kill").arg(server.id().to_string()).status().unwrap();
    server.wait().unwrap();
    assert_eq!((sound.0, sound.1), (0, BenchKind::Twin), "{}", sound.2);
    assert_eq!(ran.failed(), ["beu8635::high_and_low_cell"]);
}

#[test]
fn a_device_that_is_no_can_node_is_not_served_on_can() {
    let folder = tempfile::tempdir().unwrap();
    let ran = Ran { code: 0, stdout: String::new(), stderr: String::new(), folder };
    let ran = ran.then("twin --device beu8635 --can nosuchcan --write-rig twin.toml");
    assert_eq!(ran.code, 2);
    assert!(ran.stderr.contains("that is a CAN node, and not for beu8635"), "{}", ran.stderr);
    assert!(!ran.folder.path().join("twin.toml").exists());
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
