//! What the commands print and leave behind.

use std::fs;

use batt_core::record::RunRecord;

use crate::support::{batt_hil, with_files};

#[test]
fn a_failing_run_shows_its_table_and_one_sentence() {
    let ran = batt_hil("run overcharge::pack1 trip_normal --set pack1.cell2.vcu=4.137V");
    insta::with_settings!({ filters => [(r"sha256 \w+", "sha256 …")] }, { insta::assert_snapshot!(ran.stdout) });
    assert_eq!(ran.stderr.lines().filter(|line| line.contains("/3] ")).count(), 3);
}

#[test]
fn list_names_every_test() {
    insta::assert_snapshot!(batt_hil("list").stdout);
    let limits = batt_hil("list trip_normal --limits").stdout;
    assert!(limits.contains("trip: 280 mA to 315 mA. v3.0 netlist"));
    assert!(limits.contains("overload (figure): 700 mA. Ours"));
}

#[test]
fn bad_usage_gets_a_clear_message_and_its_exit_code() {
    let transcript = [
        "run nothing",
        "run s8209 heatr",
        "list nothing",
        "run --fault moarpwr-as-drawm",
        "run --fault zzz",
        "run --set pack1.cell3.vcu=4V",
        "run --set breaker.trip",
        "run --set breaker.trip=3V",
        "run --set pack1.cell1.vcu=4,137",
        "run --set pack1.cell1.vcu=4137",
        "run --set breaker.trip=1 --set breaker.trip=2",
        "run --rig missing.toml",
        "run --rig missing.toml --fault heater-open",
        "run --card A",
        "run --bootloader b.elf",
        "run --out file/below",
        "run --seed=-1",
        "run --device other",
        "run --set mcu.data0=1.5",
        "run --set ambient=30C",
        "run --soak --days 0",
        "run --fault packs-swapped --firmware file",
    ]
    .map(|arguments| {
        let ran = with_files(&[("file", b"")], arguments);
        assert_eq!(ran.stdout, "");
        format!(
            "$ batt-hil {arguments}\n{}\n[exit {}]\n",
            ran.stderr.lines().next().unwrap(),
            ran.code
        )
    });
    insta::assert_snapshot!(transcript.join("\n"));
}

#[test]
fn the_record_has_the_fields_that_scripts_rely_on() {
    let ran = batt_hil("run overcharge::pack1_cell2");
    let json: serde_json::Value =
        serde_json::from_slice(&fs::read(ran.folder.path().join("out/run.json")).unwrap()).unwrap();
    assert_eq!((&json["format_version"], &json["bench"]["kind"]), (&1.into(), &"twin".into()));
    assert_eq!(json["firmware"]["sha256"].as_str().unwrap().len(), 64);
    let (test, m) = (&json["tests"][0], &json["tests"][0]["measurements"][0]);
    assert_eq!(
        [&test["name"], &test["verdict"], &test["requirements"][0]],
        ["s8209::overcharge::pack1_cell2", "pass", "PROT-1"]
    );
    assert_eq!([&m["name"], &m["unit"], &m["verdict"]], ["pack1.cell2.vcu", "V", "pass"]);
    assert_eq!([&m["min"], &m["max"]], [4.075, 4.125]);
    assert!(
        [&test["bench_s"], &m["value"], &m["uncertainty"]]
            .iter()
            .all(|number| number.as_f64().unwrap() > 0.0)
    );

    let can = fs::read_to_string(
        ran.folder.path().join("out").join(test["logs"].as_str().unwrap()).join("can.log"),
    )
    .unwrap();
    assert!(
        can.starts_with("(000000000") && can.lines().next().unwrap().ends_with(") twin 704#00"),
        "{can}"
    );
}

#[test]
fn a_second_run_into_one_folder_keeps_the_first() {
    let ran = batt_hil("run trip_normal").then("run trip_raised");
    let earlier = ran.folder.path().join("out/earlier/1");
    assert_eq!(RunRecord::open(&earlier).unwrap().tests[0].name, "moarpwr::trip_normal");
    assert!(earlier.join("logs/moarpwr.trip_normal/can.log").exists());
    assert_eq!(ran.record().tests.len(), 1);
}

#[test]
fn a_test_is_skipped_with_its_reason_where_the_profile_or_the_cells_cannot_do_it() {
    let example = include_str!("../../../ci/rig/rig.example.toml").replace("chip = ", "# chip = ");
    let runnable = ["chibios-bootloader", "zephyr-stm32", "zephyr-mcxn947"].map(|profile| {
        let rig = example.replace("profile = \"chibios\"", &format!("profile = \"{profile}\""));
        let listed = with_files(&[("rig.toml", rig.as_bytes())], "list --rig rig.toml").stdout;
        let runs_on = |card| {
            listed.lines().filter(|line| !line.contains(&format!("(skipped on {card}: "))).count()
        };
        format!(
            "{profile}: {} on emulated cells, {} on live ones\n",
            runs_on("BAT-001"),
            runs_on("BAT-002")
        )
    });
    insta::assert_snapshot!(runnable.concat());
}

#[test]
fn a_rig_that_cannot_be_opened_is_an_error_and_never_the_twin() {
    let rig = include_str!("../../../ci/rig/rig.example.toml")
        .replace("# state_dir = \"/var/tmp/batt-hil\"", "state_dir = \"state\"");
    let rig = rig.replace("can0", "no-such-can").replace("/dev/serial/by-id/", "");
    let ran = with_files(&[("rig.toml", rig.as_bytes())], "run trip_normal --rig rig.toml");
    assert_eq!(ran.code, 3);
    assert!(
        ran.stdout.contains("CAN interface no-such-can: does not exist")
            && !ran.stdout.contains("SIMULATED"),
        "{}",
        ran.stdout
    );
    assert!(
        ran.stdout.contains("skipped moarpwr::trip_normal on BAT-002: it needs emulated cells")
    );
    assert_eq!(ran.then("run trip_normal --rig rig.toml --card BAT-002").code, 4);
}

#[test]
fn the_rig_files_of_format_1_still_open() {
    let (cards, devices) =
        (include_bytes!("rig-v1/rig.toml"), include_bytes!("rig-v1/devices.toml"));
    let ran =
        with_files(&[("cards.toml", cards), ("devices.toml", devices)], "list --rig cards.toml");
    assert!(ran.stdout.contains("skipped on BAT-002: it needs emulated cells"), "{}", ran.stderr);
    let ran = ran.then("list --device ustar --rig devices.toml");
    assert!(ran.code == 0 && !ran.stdout.contains("skipped"), "{}", ran.stderr);
}

#[test]
fn a_bench_without_a_capability_skips_the_tests_that_need_it() {
    let rig = include_str!("rig-v1/rig.toml").replacen(
        "\nnode_id = 4",
        "\nwithout = [\"thermistors\"]\nnode_id = 4",
        1,
    );
    let listed =
        with_files(&[("rig.toml", rig.as_bytes())], "list --rig rig.toml --card BAT-001").stdout;
    let is_skipped = |test: &str| {
        listed
            .lines()
            .find(|line| line.starts_with(test))
            .unwrap()
            .contains("this bench cannot set the thermistors")
    };
    assert!(is_skipped("heater::thresholds") && !is_skipped("s8209::overcharge"), "{listed}");
}
