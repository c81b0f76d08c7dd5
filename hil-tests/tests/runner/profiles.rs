//! `--profile`, and what a run says when many tests fail alike.

use crate::support::{batt_hil, with_files};

const REFERENCE: &[u8] = include_bytes!("../../../fixtures/reference/reference.elf");

/// The reference firmware, with one of its symbols given a kernel's name.
fn with_symbol(name: &str) -> Vec<u8> {
    let at = REFERENCE.windows(14).position(|bytes| bytes == b"DefaultHandler").unwrap();
    [&REFERENCE[..at], name.as_bytes(), &[0], &REFERENCE[at + name.len() + 1..]].concat()
}

#[test]
fn the_suite_passes_on_a_ring_and_a_systick_clock() {
    let ran = batt_hil("run --profile zephyr-stm32 --seed 13");
    assert_eq!(ran.code, 0, "{}", ran.stdout);
    let tests = ran.record().tests;
    let skipped = tests.iter().filter(|test| test.verdict == batt_core::Verdict::Skipped);
    assert_eq!(skipped.map(|test| &test.name[..]).collect::<Vec<_>>(), ["recovery::soak"]);
    // Each of a record's nine writes is cut, and each of a header's four, and the erase.
    assert_eq!(
        tests.iter().filter_map(|test| test.handling).map(|done| done.power_cuts).sum::<u32>(),
        14
    );
    assert!(tests.iter().all(|test| test.notes.is_empty()), "{}", ran.stdout);
}

#[test]
fn the_profile_is_chosen_by_the_kernel_and_is_printed_and_recorded() {
    for (image, flags, name, why) in [
        (with_symbol("z_cstart"), "", "zephyr-stm32", "the image's symbols show Zephyr"),
        (with_symbol("chSysHalt"), "", "chibios", "the image's symbols show ChibiOS"),
        (REFERENCE.to_vec(), "", "chibios", "the default"),
        (REFERENCE.to_vec(), "--profile Zephyr-STM32", "zephyr-stm32", "as asked"),
    ] {
        let command = format!("run canopen::boot --firmware app.elf {flags}");
        let ran = with_files(&[("app.elf", &image)], &command);
        assert!(ran.stdout.contains(&format!("Profile:  {name} ({why})")), "{}", ran.stdout);
        assert_eq!(ran.record().profile.map(|profile| profile.name).as_deref(), Some(name));
    }
}

#[test]
fn what_does_not_fit_is_refused_before_the_bench_is_touched() {
    let (image, rig) = (with_symbol("z_cstart"), include_bytes!("rig-v1/rig.toml"));
    for (flags, cause) in [
        (
            "--firmware app.elf --rig rig.toml",
            "app.elf: is built on Zephyr, and the `chibios` profile is for ChibiOS",
        ),
        ("--firmware app.elf --profile chibios", "app.elf: is built on Zephyr"),
        ("--profile zephyr-stm32 --rig rig.toml", "the rig file gives `chibios`"),
        ("--profile zephyr-mcxn947", "has no twin"),
        ("--profile zephyr-stm", "did you mean `zephyr-stm32`?"),
        ("--coverage lcov.info", "has no line numbers"),
        ("--gdb 0 canopen::", "takes one test, and 11 are chosen"),
        ("--gdb 0 --rig rig.toml", "only for the OreSat card with no rig"),
    ] {
        let ran = with_files(&[("app.elf", &image), ("rig.toml", rig)], &format!("run {flags}"));
        assert!(ran.code == 2 && ran.stderr.contains(cause), "{flags}: {}", ran.stderr);
    }
}

#[test]
fn an_image_that_never_boots_is_reported_once_and_the_run_stops() {
    let ran = batt_hil("run --fault node-id-zero-halts --set mcu.data0=0");
    assert_eq!((ran.code, ran.stdout.matches("expected a boot-up frame").count()), (1, 1));
    assert!(ran.stdout.contains("The image never started") && ran.stdout.contains(" not run; "));
}

#[test]
fn failures_that_are_alike_are_told_once() {
    let ran = batt_hil("run low_cell reset_node --fault low-cell-keeps-heat,reset-node-halts");
    assert_eq!(ran.stdout.matches("\nFAIL ").count(), 2, "{}", ran.stdout);
    let others = "3 more alike: heater::low_cell::pack1_cell2, heater::low_cell::pack2_cell1,";
    assert!(ran.stdout.contains(others));
    let ran = ran.then("report out -o report.md");
    let report = std::fs::read_to_string(ran.folder.path().join("report.md")).unwrap();
    assert!(report.contains(others), "{report}");
}
