//! `batt-hil report`, `diff` and `check`.

use std::fs;

use batt_core::record::RunRecord;

use crate::support::{Ran, command};

/// A record in format 1. Every later release must open it as it is, so never write it again.
const VERSION_1: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/runner/record-v1");

fn ran(arguments: &str) -> Ran {
    let folder = tempfile::tempdir().unwrap();
    Ran::from(command(folder.path()).args(arguments.split_whitespace()).output().unwrap(), folder)
}

fn assert_refused(ran: Ran, arguments: &str, why: &str) -> Ran {
    let ran = ran.then(arguments);
    assert_eq!((ran.code, ran.stdout.as_str()), (2, ""), "{}", ran.stderr);
    assert!(ran.stderr.contains(why), "{}", ran.stderr);
    ran
}

#[test]
fn a_version_1_record_opens_whole() {
    let stored: serde_json::Value =
        serde_json::from_slice(&fs::read(format!("{VERSION_1}/run.json")).unwrap()).unwrap();
    assert_eq!(serde_json::to_value(RunRecord::open(VERSION_1.as_ref()).unwrap()).unwrap(), stored);
    for format in ["md", "junit"] {
        let output =
            command(VERSION_1.as_ref()).args(["report", ".", "--format", format]).output().unwrap();
        insta::assert_snapshot!(format, String::from_utf8(output.stdout).unwrap());
    }
}

#[test]
fn the_committed_schema_is_current() {
    assert!(
        ran("schema").stdout == include_str!("../../../docs/run.schema.json"),
        "run `batt-hil schema > docs/run.schema.json`"
    );
}

#[test]
fn a_folder_that_has_changed_is_refused_by_name() {
    let mut ran = ran("run trip_normal").then("report out --require-ready");
    assert_eq!(ran.code, 1);
    let out = ran.folder.path().join("out");
    type Damage = fn(String) -> Option<String>;
    let damages: [(&str, Damage, &str); 7] = [
        ("logs/moarpwr.trip_normal/can.log", |text| Some(text + " "), "can.log: does not match"),
        ("logs/moarpwr.trip_normal/fixture.log", |_| None, "fixture.log: is in the manifest"),
        ("run.json", |text| Some(text.replace("\"twin\"", "\"rig\"")), "run.json: does not match"),
        ("run.json", |text| Some(text[..200].into()), "is cut off"),
        (
            "run.json",
            |text| Some(text.replace("_version\": 1", "_version\": 2")),
            "format version 2",
        ),
        (
            "manifest.sha256",
            |text| text.lines().next().map(String::from),
            "manifest.sha256: does not list",
        ),
        ("manifest.sha256", |_| None, "manifest.sha256: cannot be read"),
    ];
    for (name, damage, why) in damages {
        let (path, sound) = (out.join(name), fs::read_to_string(out.join(name)).unwrap());
        damage(sound.clone())
            .map_or_else(|| fs::remove_file(&path), |damaged| fs::write(&path, damaged))
            .unwrap();
        ran = assert_refused(ran, "report out", why);
        fs::write(path, sound).unwrap();
    }
    ran = assert_refused(ran, "report out -o out/run.json", "part of what is being reported");
    assert_eq!(ran.then("report out").code, 0);
}

#[test]
fn runs_merge_unless_their_firmware_differs() {
    let ran =
        ran("run trip_normal --out a").then("run trip_raised ::hold --out b").then("report a b a");
    assert!(
        ran.stdout.contains(" requirements: 2 passed, ") && !ran.stdout.contains("attempt"),
        "{}",
        ran.stdout
    );
    let image =
        fs::read(concat!(env!("CARGO_MANIFEST_DIR"), "/../fixtures/reference/reference.elf"))
            .unwrap();
    fs::write(ran.folder.path().join("other.elf"), [image, vec![0]].concat()).unwrap();
    assert_refused(
        ran.then("run trip_normal --out c --firmware other.elf"),
        "report a c",
        "c: has a different firmware",
    );
}

#[test]
fn diff_shows_what_moved_by_more_than_its_uncertainty() {
    let run = |ran: Ran, out, vcu| {
        ran.then(&format!("run overcharge::pack1_cell2 --out {out} --set pack1.cell2.vcu={vcu}"))
    };
    let ran = [("a", 4.1), ("b", 4.101), ("c", 4.11), ("d", 4.137)]
        .into_iter()
        .fold(ran("list"), |ran, (out, vcu)| run(ran, out, vcu));
    let (mut ran, mut text) = (ran, String::new());
    for (later, code) in [("b", 0), ("c", 1), ("d", 1)] {
        ran = ran.then(&format!("diff a {later}"));
        assert_eq!(ran.code, code);
        text += &format!("{}---\n", ran.stdout);
    }
    insta::assert_snapshot!(text);
}

#[test]
fn a_waived_failure_is_shown_and_exits_0_until_the_waiver_expires() {
    let mut ran = ran("list");
    for (year, code, state) in [(2999, 0, "applied"), (2020, 1, "EXPIRED")] {
        let waiver = format!(
            "[[waiver]]\nrequirement = 'PWR-2'\nreason = 'Known'\napprover = 'Board'\nexpires = {year}-01-01"
        );
        fs::write(ran.folder.path().join("w"), waiver).unwrap();
        ran = ran.then("run trip_raised --fault moarpwr-as-drawn --waivers w");
        assert_eq!(ran.code, code);
        assert!(
            ran.stdout.contains("FAIL moarpwr::trip_raised")
                && ran.stdout.contains(&format!("Waiver {state}: PWR-2"))
        );
    }
}

#[test]
fn a_log_with_no_card_is_never_a_pass() {
    let ran = ran("list");
    fs::write(ran.folder.path().join("log"), "(1.0) can0 70F#05\n").unwrap();
    let ran = ran.then("check log --out checked");
    assert_eq!(ran.code, 4);
    assert!(ran.then("report checked").stdout.contains("NOTHING TO CHECK"));
}
