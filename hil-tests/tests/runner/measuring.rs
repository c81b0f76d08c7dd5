//! The suite passes a sound card, and measures and blames an unsound one rightly.

use batt_core::Verdict;
use batt_twin::{Config, Key};

use crate::support::{Ran, batt_hil};

#[track_caller]
fn assert_true_within_uncertainty(ran: &Ran, name: &str, truth: f64) {
    let m = ran.measurement(name);
    assert!(
        m.bound.is_none() && (m.value - truth).abs() <= m.uncertainty,
        "{name} is {truth}, measured as {}",
        m.describe_value()
    );
    assert!(m.unit.symbol() != "V" || m.uncertainty <= 0.002, "{name}: {}", m.describe_value());
}

fn passes_on_seeds(seeds: std::ops::RangeInclusive<u64>) {
    for seed in seeds {
        let ran = batt_hil(&format!("run --seed {seed}"));
        assert_eq!(
            (ran.code, ran.record().tests.len()),
            (0, hil_tests::ORESAT.cases().len()),
            "seed {seed}: {}",
            ran.stdout
        );
        let tests = ran.record().tests;
        let findings =
            tests.iter().flat_map(|test| &test.measurements).filter(|m| m.is_missed_advisory());
        let expected = ["discharge_under_rating", "_if_driven_hard", "learn_stage"];
        let (known, others): (Vec<_>, Vec<_>) =
            findings.partition(|m| expected.iter().any(|name| m.name.ends_with(name)));
        assert_eq!((known.len(), others), (7, vec![]), "seed {seed}");
        // Rig time is virtual, so this is no race with the wall clock.
        let minutes = tests.iter().map(|test| test.bench_s).sum::<f64>() / 60.0;
        assert!(minutes <= 50.0, "seed {seed}: {minutes}");
        let is_measured = |name: &str| {
            name.contains(".cell") || name.starts_with("breaker.") || name.starts_with("heater.")
        };
        for key in
            Key::all(None).filter(|key| !key.needs_live_cells() && is_measured(&key.to_string()))
        {
            assert_true_within_uncertainty(
                &ran,
                &key.to_string(),
                Config::new(seed).true_value(key),
            );
        }
    }
}

#[test]
fn the_reference_firmware_passes_on_seeds_1_to_8() {
    passes_on_seeds(1..=8);
}

#[test]
fn each_harmless_variant_passes() {
    for (variant, seed) in
        ["slow-boot", "slow-polling", "another-clock", "another-order"].into_iter().zip(9..)
    {
        let ran = batt_hil(&format!("run --variant {variant} --seed {seed}"));
        assert!(ran.code == 0 && ran.record().firmware.name.ends_with(variant), "{}", ran.stdout);
    }
    let refused = batt_hil("run --variant slow-bot");
    assert!(refused.code == 2 && refused.stderr.contains("did you mean `slow-boot`?"));
}

/// Every behaviour that the sources leave open is at its most awkward end, all at once.
#[test]
fn the_slowest_firmware_passes_on_the_most_awkward_card() {
    let settings = [
        "gauge.hibernate_threshold=7",
        "gauge.hibernate_after=2.8",
        "gauge.wake_time=22.5",
        "gauge.temperature_turns=3",
        "gauge.open_error=10",
        "gauge.short_error=-10",
        "gauge.average_start_error=3",
        "pack1.false_extremes=3",
        "pack2.false_extremes=3",
        "gauge.start_time=0.71",
        "gauge.unlearned_time=600",
        "gauge.smoothing_time=600",
        "gauge.unavailable=9",
        "gauge.balance_below=0.065",
        "fets.on_voltage=2.4",
        "packs.backfeed=1",
        "vbusp.leakage=0.000001",
    ];
    let flags = settings.map(|setting| format!("--set {setting}")).join(" ");
    let ran = batt_hil(&format!("run --variant slow-boot,slow-polling {flags}"));
    assert_eq!(ran.code, 0, "{}", ran.stdout);
}

#[test]
fn fail_fast_starts_no_test_after_a_failure() {
    let ran = batt_hil("run --fail-fast --fault vcu-high");
    assert!(ran.code == 1 && ran.record().tests.len() < hil_tests::ORESAT.cases().len());
    assert!(ran.stdout.contains(" not run; "), "{}", ran.stdout);
}

#[test]
fn one_seed_gives_the_same_measurements_and_logs_twice() {
    let [first, second] = [(); 2].map(|()| batt_hil("run --seed 77"));
    let results = |ran: &Ran| {
        ran.record()
            .tests
            .into_iter()
            .map(|t| (t.name, t.bench_s, t.measurements))
            .collect::<Vec<_>>()
    };
    assert_eq!(results(&first), results(&second));
    for log in ["can.log", "fixture.log", "console.log"] {
        let [a, b] = [&first, &second].map(|ran| {
            std::fs::read(ran.folder.path().join("out/logs/recovery.restore").join(log)).unwrap()
        });
        assert!(!a.is_empty() && a == b, "{log}");
    }
}

#[test]
fn a_threshold_out_of_limits_is_measured_and_fails_its_own_cell_alone() {
    let values = [
        ("vcu", 4.137, "overcharge"),
        ("vcl", 3.921, "overcharge"),
        ("vdl", 2.418, "overdischarge"),
        ("vdu", 2.843, "overdischarge"),
    ];
    for cell in ["pack1.cell1", "pack1.cell2", "pack2.cell1", "pack2.cell2"] {
        for (threshold, value, test) in values {
            let key = format!("{cell}.{threshold}");
            let ran = batt_hil(&format!("run s8209:: --set {key}={value}V"));
            assert_true_within_uncertainty(&ran, &key, value);
            assert_eq!(
                (ran.code, ran.failed()),
                (1, vec![format!("s8209::{test}::{}", cell.replace('.', "_"))])
            );
        }
    }
}

#[test]
fn every_other_key_is_measured_and_fails_only_its_own_test_of_the_whole_suite() {
    for (key, typed, value, test) in [
        ("pack1.cell2.vcu", "4137mV", 4.137, "s8209::overcharge::pack1_cell2"),
        ("breaker.trip", "262mA", 0.262, "moarpwr::trip_normal"),
        ("breaker.trip_moarpwr", "0.512", 0.512, "moarpwr::trip_raised"),
        ("heater.resistance", "30ohm", 30.0, "heater::current"),
    ] {
        let ran = batt_hil(&format!("run --set {key}={typed}"));
        assert_true_within_uncertainty(&ran, key, value);
        assert_eq!(
            (ran.failed(), ran.record().bench.overrides[key]),
            (vec![test.to_owned()], value)
        );
    }
}

#[test]
fn the_levels_that_stop_the_heat_are_measured_and_a_wrong_one_fails() {
    // The gauge may be 8 mV out, and the firmware goes by the gauge.
    let cell = ("low_cell::pack2_cell1", "pack2.cell1.heat_stop_voltage", 0.008);
    let charge = ("low_charge", "heater.stop_charge", 0.0);
    for ((test, name, slack), fault, truth) in [
        (cell, "", 2.850),
        (cell, "--fault low-cell-stops-heat-late", 2.810),
        (cell, "--fault low-cell-stops-heat-early", 2.900),
        (charge, "", 25.0),
        (charge, "--fault low-charge-stops-heat-late", 22.0),
        (charge, "--fault low-charge-stops-heat-early", 28.0),
    ] {
        for seed in 1..=4 {
            let m = batt_hil(&format!("run {test} --seed {seed} {fault}")).measurement(name);
            let verdict = if fault.is_empty() { Verdict::Pass } else { Verdict::Fail };
            assert!(
                m.verdict == verdict && (m.value - truth).abs() <= m.uncertainty + slack,
                "seed {seed} {fault}: {}",
                m.describe_value()
            );
        }
    }
}

#[test]
fn a_boot_up_frame_on_a_second_node_id_fails() {
    let ran = batt_hil("run canopen::boot --fault boots-as-two-nodes");
    assert_eq!((ran.code, ran.measurement("node_id.wrong").value), (1, 1.0));
}

#[test]
fn a_part_on_its_limit_is_inconclusive() {
    let ran = batt_hil("run overcharge::pack1_cell1 --set pack1.cell1.vcu=4.125");
    assert_eq!((ran.code, ran.record().tests[0].verdict), (1, Verdict::Inconclusive));
}

#[test]
fn a_fault_fails_the_requirements_that_it_breaks_and_no_others() {
    let expected = [
        ("moarpwr-as-drawn", "", "PWR-2 PWR-3"),
        ("breaker-never-trips", "moarpwr", "PWR-1 PWR-2 PWR-4"),
        ("breaker-reset-open", "moarpwr", "PWR-4"),
        ("delay-capacitor-large", "delay overcharge", "PROT-3"),
        ("delay-capacitor-small", "s8209", "PROT-3"),
        ("broken-chain", "s8209", "PROT-1 PROT-2 PROT-3 PROT-4 PROT-5 PROT-6"),
        ("welded-charge-fet", "s8209", "PROT-1 PROT-3 PROT-4 PROT-5 PROT-6"),
        ("welded-discharge-fet", "s8209", "PROT-2 PROT-3 PROT-4 PROT-5 PROT-6"),
        ("heater-open", "heater", "HEAT-3"),
        ("thermistors-swapped", "heater", "HEAT-1 HEAT-5"),
        ("heater-stuck-on", "thresholds heater::current", "HEAT-1 HEAT-3"),
        ("gauge-absent", "overcharge thresholds restore real_charge", "HEAT-1 REC-1 REC-2"),
        ("gauge-bus-stuck", "overcharge thresholds restore real_charge", "HEAT-1 REC-1 REC-2"),
    ];
    for (fault, filters, requirements) in expected {
        let ran = batt_hil(&format!("run {filters} --fault {fault}"));
        let failed = ran.failed();
        let mut broken: Vec<_> = ran
            .record()
            .tests
            .into_iter()
            .filter(|t| failed.contains(&t.name))
            .flat_map(|t| t.requirements)
            .collect();
        broken.sort();
        broken.dedup();
        assert_eq!((ran.code, broken.join(" ").as_str()), (1, requirements), "{fault}");
    }
}

#[test]
fn the_node_id_follows_any_option_byte() {
    for (data0, heartbeat) in [(8, " 708#"), (0, " 77C#"), (255, " 77C#")] {
        let ran = batt_hil(&format!("run canopen::boot --set mcu.data0={data0}"));
        let log = std::fs::read_to_string(ran.folder.path().join("out/logs/canopen.boot/can.log"));
        assert!(ran.code == 0 && log.unwrap().contains(heartbeat), "{}", ran.stdout);
    }
}

#[test]
fn the_soak_runs_only_when_asked_and_sees_a_capacity_lost_at_the_reset() {
    let unasked = batt_hil("run soak");
    assert!(unasked.code == 4 && unasked.stdout.contains("only with --soak"));
    let ran = batt_hil("run soak --soak --fault crc-compared-whole");
    assert_eq!(ran.failed(), ["recovery::soak"]);
    let test = &ran.record().tests[0];
    assert!(test.bench_s < 14.0 * 3600.0 && test.plots[0].events.len() == 1);
    assert!(test.notes[0].contains("went down to -11 °C"), "{:?}", test.notes);
}

#[test]
fn the_catalogue_shows_what_catches_a_fault() {
    let ran = batt_hil("faults --run vcu-high --all-tests");
    assert_eq!(ran.code, 0);
    assert!(ran.stdout.contains("caught  vcu-high (PROT-1) by s8209::overcharge::pack1_cell2\n"));
    assert!(batt_hil("faults").stdout.lines().count() >= 40);
    assert_eq!(batt_hil("faults nothing-like-it").code, 2);
}

/// A measurement is matched to its limit by its requirement and its bounds.
#[test]
fn a_full_run_of_each_device_measures_every_limit() {
    for device in hil_tests::DEVICES {
        let soak = if device.is_card() { "--soak --days 1" } else { "" };
        let ran = batt_hil(&format!("run --device {} {soak}", device.name()));
        assert_eq!(ran.code, 0, "{}", ran.stdout);
        crate::wording::assert_worded(&ran.record());
        let measured: Vec<_> =
            ran.record().tests.into_iter().flat_map(|test| test.measurements).collect();
        for requirement in device.limits().unwrap().requirements() {
            for name in requirement.limits.keys() {
                let judged = (measured.iter())
                    .any(|m| m.requirement == requirement.id && m.limit.as_ref() == Some(name));
                assert!(judged, "nothing measures {}.{name}", requirement.id);
            }
        }
    }
}

#[test]
fn every_requirement_has_a_case_and_every_case_a_family() {
    let cases = hil_tests::ORESAT.cases();
    for requirement in hil_tests::ORESAT.limits().unwrap().requirements() {
        assert!(
            cases.iter().any(|case| case.requirements().contains(&requirement.id.as_str())),
            "{}",
            requirement.id
        );
    }
    assert!(cases.iter().all(|case| {
        ["s8209", "inhibit", "heater", "moarpwr", "recovery", "telemetry", "canopen", "gauge"]
            .contains(&case.name().split("::").next().unwrap())
    }));
}

#[test]
fn the_suite_passes_through_a_slow_probe_that_cannot_read_a_sleeping_core() {
    let ran = batt_hil("run --seed 7 --set probe.slow=1 --set mcu.zeros_asleep=1");
    assert_eq!(ran.code, 0, "{}", ran.stdout);
}

/// A report's first page shows a failed test's first plot.
#[test]
fn the_first_plot_of_a_restore_is_the_restore_and_not_its_set_up() {
    let ran = batt_hil("run recovery::restore");
    assert_eq!(ran.record().tests[0].plots[0].title, "Capacity across a power cycle and a reset");
}
