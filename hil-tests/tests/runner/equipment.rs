//! The suite on twins of a lab's equipment.

use batt_core::Verdict;
use batt_core::record::TestRecord;

use crate::support::batt_hil;

/// The tests that run on a kit. Each must pass, and `list` must foresee every skip.
fn tests_on(options: &str) -> Vec<TestRecord> {
    let ran = batt_hil(&format!("run --equipment {options}"));
    assert_eq!(ran.code, 0, "{}{}", ran.stdout, ran.stderr);
    let bench = options.split(" --set").next().unwrap();
    let listed = batt_hil(&format!("list --equipment {bench}")).stdout;
    let mut tests = ran.record().tests;
    for test in &tests {
        let line = listed.lines().find(|line| line.starts_with(&format!("{} ", test.name)));
        let is_foreseen = line.unwrap().contains("(skipped") || test.name == "recovery::soak";
        let expected = if is_foreseen { Verdict::Skipped } else { Verdict::Pass };
        assert_eq!(test.verdict, expected, "{}: {:?}", test.name, test.reason);
    }
    tests.retain(|test| test.verdict == Verdict::Pass);
    tests
}

#[track_caller]
fn assert_among(tests: &[TestRecord], names: &str) {
    for name in names.split_whitespace() {
        assert!(tests.iter().any(|test| test.name == name), "{name} did not run");
    }
}

#[test]
fn a_probe_and_can_are_enough_for_most_of_canopen_and_the_gauges_configuration() {
    let tests = tests_on("probe");
    assert_among(&tests, "canopen::bus_off canopen::dictionary heater::lines_at_boot");
    assert_among(&tests, "gauge::configuration gauge::one_value_wrong");
}

#[test]
fn the_starter_rig_tests_canopen_the_gauges_and_the_daily_reset() {
    let tests = tests_on("starter");
    assert!(tests.len() >= 25, "{}", tests.len());
    assert_among(&tests, "gauge::configuration recovery::restore");
    for case in hil_tests::ORESAT.cases().iter().filter(|case| case.name().starts_with("canopen::"))
    {
        assert_among(&tests, case.name());
    }
}

/// The error that an instrument's file gives a reading of this voltage.
fn error_by_file(file: &str, volts: f64) -> f64 {
    let line = file.lines().find(|line| line.starts_with("voltage_reading")).unwrap();
    let [_, share, _, floor, _] = line.split('"').collect::<Vec<_>>()[..] else { panic!("{line}") };
    let number = |text: &str, unit| text.strip_suffix(unit).unwrap().parse::<f64>().unwrap();
    volts * number(share, " %") / 100.0 + number(floor, " mV") / 1e3
}

#[test]
fn instruments_find_every_s8209_threshold_with_their_own_uncertainty() {
    let tests = tests_on("instruments");
    assert!(tests.len() >= 45, "{}", tests.len());
    let files = [
        ("pack1", include_str!("../../../harness/bench/instruments/rs-ngl202.toml")),
        ("pack2", include_str!("../../../harness/bench/instruments/rs-ngm202.toml")),
    ];
    for (pack, file) in files {
        for cell in ["cell1", "cell2"] {
            let place = format!("{pack}_{cell}");
            assert_among(
                &tests,
                &format!("s8209::overcharge::{place} s8209::overdischarge::{place}"),
            );
            for threshold in ["vcu", "vcl", "vdl", "vdu"] {
                let name = format!("{pack}.{cell}.{threshold}");
                let mut measured = tests.iter().flat_map(|test| &test.measurements);
                let m = measured.find(|m| m.name == name).unwrap();
                assert!(m.uncertainty >= error_by_file(file, m.value), "{}", m.describe_value());
            }
        }
    }
}

#[test]
fn source_meters_skip_what_needs_more_current_than_they_give() {
    let tests = tests_on("source-meters");
    assert_among(&tests, "s8209::overcharge::pack1_cell1 s8209::failing_cell::pack2_cell2");
    assert!(!tests.iter().any(|test| test.name.starts_with("gauge::current_ratings")));
}

#[test]
fn an_operator_adds_the_tests_that_do_not_depend_on_speed() {
    let tests = tests_on("attended");
    assert_among(
        &tests,
        "heater::out_of_operational heater::current telemetry::fields moarpwr::latch",
    );
    let too_quick = ["heater::again", "telemetry::averages", "moarpwr::trip_normal"];
    assert!(!tests.iter().any(|test| too_quick.contains(&test.name.as_str())));
}

#[test]
fn each_other_device_has_its_thresholds_found_by_instruments() {
    for (device, names) in [
        ("ustar", "ustar::momentary ustar::lockout_threshold ustar::loaded ustar::idle"),
        ("coms", "coms::thresholds coms::bypass coms::compensation::bypass"),
        // This unit does not start by itself.
        ("beu8635 --set open.at_power_on=0", "beu8635::high_and_low_cell beu8635::balancing"),
    ] {
        assert_among(&tests_on(&format!("instruments --device {device}")), names);
    }
}

#[test]
fn a_kit_must_catch_what_its_tests_catch_on_the_fixture() {
    let ran = batt_hil(
        "faults --run --equipment starter gauge-not-restarted vcu-high silent-gauge-stored",
    );
    assert_eq!(ran.code, 0, "{}", ran.stdout);
    assert!(ran.stdout.contains("caught  gauge-not-restarted (GAU-1) by gauge::configuration\n"));
    assert!(
        ran.stdout.contains("cannot run: 2\n  PROT-1  vcu-high\n  REC-1   silent-gauge-stored")
    );
    assert!(ran.stdout.ends_with("1 of 1 faults caught, 0 escaped.\n"), "{}", ran.stdout);

    // With no sight of the card's power, a tripped breaker looks like a pulled cable.
    let ran = batt_hil("faults --run --equipment probe heater-stuck-on gauge-not-restarted");
    assert!(ran.stdout.contains("caught  gauge-not-restarted"), "{}", ran.stdout);
    assert_eq!(ran.code, 1, "{}", ran.stdout);
    assert!(ran.stdout.contains("ESCAPED heater-stuck-on"), "{}", ran.stdout);

    for wrong in ["--equipment startr", "--equipment starter --device coms"] {
        assert_eq!(batt_hil(&format!("faults --run {wrong}")).code, 2, "{wrong}");
    }
}

#[test]
fn a_fixture_that_does_not_say_what_it_is_keeps_its_own_ranges_and_errors() {
    let cases = "run s8209::overcharge::pack1_cell1 moarpwr::latch telemetry::fields";
    let floors = ["", "--set fixture.generic=1"].map(|kind| {
        let ran = batt_hil(&format!("{cases} {kind}"));
        assert_eq!(ran.code, 0, "{}", ran.stdout);
        let log = ran.folder.path().join("out/logs/moarpwr.latch/fixture.log");
        let log = std::fs::read_to_string(log).unwrap();
        assert_eq!(log.contains("limit 1 1.25"), !kind.is_empty());
        ran.measurement("vbusp.off_from_running").uncertainty
    });
    assert!(floors[0] > 0.0057 && floors[1] < 0.0051, "{floors:?}");
}
