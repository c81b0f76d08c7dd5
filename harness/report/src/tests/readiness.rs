//! The ways in which a tired operator might be given a false READY.

use std::fs;
use std::path::{Path, PathBuf};

use batt_core::record::{RunRecord, Store};
use tempfile::tempdir;

use super::report::{WAIVER, record, test, waivers_in};
use crate::Report;

use serde_json::{Value, json};

fn volts(name: &str, value: f64) -> Value {
    let verdict = if (1.0..=2.0).contains(&value) { "pass" } else { "fail" };
    json!({"name": name, "value": value, "unit": "V", "uncertainty": 0.01, "min": 1.0, "max": 2.0,
        "verdict": verdict, "requirement": "A-1"})
}

/// A run in which test `b` measured these, and was given this verdict.
fn measuring(id: &str, verdict: &str, measurements: &[Value]) -> RunRecord {
    record(|record| {
        record["run_id"] = json!(id);
        record["tests"][1] = test("b", "C1", verdict);
        record["tests"][1]["measurements"] = json!(measurements);
    })
}

fn waived(mut record: RunRecord, keys: &str) -> RunRecord {
    record.waivers = waivers_in(&format!("{WAIVER}{keys}")).unwrap();
    record
}

fn merged<const N: usize>(records: [RunRecord; N]) -> Report {
    Report::merge(records.map(|record| (record, None)).into())
}

fn first_page(report: &Report) -> String {
    report.markdown().split("## Requirements").next().unwrap().to_owned()
}

fn state(mcu: &str, gauge: &str, writes_left: u32) -> Value {
    json!({"time": "2026-01-02T00:00:00Z", "mcu_id": mcu, "firmware_sha256": "1", "data_sha256": "2",
        "gauges": [{"id": gauge, "nv_writes_left": writes_left, "learn_stage": 7}, null]})
}

fn checked(id: &str, before: Value, after: Value) -> RunRecord {
    record(|record| {
        record["run_id"] = json!(id);
        record["checks"] =
            json!([{"card": "C1", "before": before, "after": after, "tested_sha256": "1"}]);
    })
}

/// Saves each record in turn, in the folder of its number, and opens all those folders.
fn through_folders(top: &Path, records: &[(usize, RunRecord)]) -> Result<Report, String> {
    let folder = |number: usize| top.join(number.to_string());
    records.iter().for_each(|(number, record)| record.save(&folder(*number)).unwrap());
    let folders: Vec<PathBuf> = records.iter().map(|(number, _)| folder(*number)).collect();
    Report::open(&folders).map_err(|error| error.to_string())
}

#[test]
fn a_failure_under_a_stored_error_or_abort_stands_after_a_retry() {
    for stored in ["aborted", "error"] {
        let retry = measuring("2", "pass", &[volts("x", 1.5)]);
        let report = merged([measuring("1", stored, &[volts("x", 3.0)]), retry]);
        assert!(!report.is_ready() && report.junit().contains("failures=\"1\""), "{stored}");
        assert!(first_page(&report).contains("b on C1 took 2 attempts: fail, then pass."));
    }
}

#[test]
fn a_waived_failure_does_not_finish_an_interrupted_test() {
    let interrupted = waived(measuring("1", "aborted", &[volts("x", 3.0)]), "");
    assert!(!Report::from(interrupted.clone()).is_ready());
    assert!(merged([interrupted, measuring("2", "pass", &[volts("x", 1.5)])]).is_ready());
}

#[test]
fn the_reference_firmware_is_never_ready_however_it_was_named() {
    for (place, value) in [
        ("firmware", json!({"name": "built-in reference firmware", "sha256": "f"})),
        ("firmware", json!({"name": "built-in reference firmware with crc-32", "sha256": "f"})),
        ("firmware_kind", json!("reference")),
    ] {
        let report = Report::from(record(|record| record[place] = value));
        assert!(!report.is_ready() && first_page(&report).contains("reference firmware"));
    }
    for (version, is_ready) in [("ref-0dbe1cb84902c573", false), ("ref-board-2", true)] {
        let record = record(|record| record["tests"][0]["firmware_version"] = json!(version));
        assert_eq!(Report::from(record).is_ready(), is_ready, "{version}");
    }
}

#[test]
fn a_narrow_waiver_covers_nothing_else() {
    let mut never_cut = volts("x", 2.1);
    never_cut["bound"] = json!("at_least");
    let near = "measurement = 'X'\nmax = '2.2 V'";
    for (keys, seen, is_ready) in [
        (near, vec![volts("x", 2.1)], true),
        (near, vec![volts("x", 2.1), volts("y", 2.1)], false),
        (near, vec![volts("x", 2.195)], false),
        (near, vec![volts("x", 0.5)], false),
        (near, vec![never_cut], false),
        (near, vec![], false),
        ("measurement = 'x'\nmin = '400 mV'", vec![volts("x", 0.5)], true),
        ("measurement = 'x'", vec![volts("x", 9.0)], true),
        ("test = 'b'", vec![volts("x", 9.0), volts("y", 9.0)], true),
        ("test = 'b'\nmax = '2.2 V'", vec![volts("x", 2.1), volts("y", 9.0)], false),
        ("test = 'a'", vec![volts("x", 2.1)], false),
    ] {
        let report = Report::from(waived(measuring("1", "fail", &seen), keys));
        assert_eq!(report.is_ready(), is_ready, "{keys}: {seen:?}");
    }
}

#[test]
fn the_first_page_lists_each_failure_that_a_waiver_covers() {
    let run = measuring("1", "fail", &[volts("x", 2.1), volts("y", 9.0)]);
    let page = first_page(&Report::from(waived(run, "")));
    assert!(
        page.contains("It covers b on C1: x is 2.100") && page.contains("C1: y is 9.000"),
        "{page}"
    );
}

#[test]
fn a_waiver_stays_in_its_run_unless_the_report_is_given_it() {
    let [first, second] = ["1", "2"].map(|id| measuring(id, "fail", &[volts("x", 2.1)]));
    let mut report = merged([waived(first, ""), second]);
    assert!(!report.is_ready() && first_page(&report).contains("report --waivers"));
    let folder = tempdir().unwrap();
    fs::write(folder.path().join("w"), WAIVER).unwrap();
    report.waive(&folder.path().join("w")).unwrap();
    assert!(report.is_ready());
}

#[test]
fn a_limit_that_no_test_measured_leaves_its_requirement_unverified() {
    let by_name = json!({"low": "V", "high": "V"});
    let by_source = json!(["low, 1 V to 2 V: Ours", "high, at least 5 V: Ours: a guess"]);
    for (key, limits) in [("limits", by_name), ("sources", by_source)] {
        let report = Report::from(record(|record| {
            record["requirements"][0][key] = limits;
            record["tests"][0]["measurements"] = json!([volts("x", 1.5)]);
            record["tests"][0]["measurements"][0]["limit"] = json!("low");
        }));
        assert!(
            !report.is_ready() && first_page(&report).contains("No test measured its limit high.")
        );
        assert!(report.junit().contains("not verified: no test measured high"));
    }
}

#[test]
fn a_failure_earlier_in_the_same_folder_blocks_only_its_card_and_image() {
    let failed = || measuring("1", "fail", &[volts("x", 3.0)]);
    type Change = fn(&mut RunRecord);
    let changes: [(Change, bool); 5] = [
        (|_| {}, false),
        (|run| run.limits_sha256 = "other".into(), false),
        (|run| run.tests[1].card = Some("c1".into()), false),
        (|run| run.firmware.sha256 = "other".into(), true),
        (|run| run.tests[1].card = Some("C2".into()), true),
    ];
    for (change, is_ready) in changes {
        let (top, mut earlier) = (tempdir().unwrap(), failed());
        change(&mut earlier);
        let report = through_folders(top.path(), &[(0, earlier), (0, record(|_| {}))]).unwrap();
        assert_eq!(report.is_ready(), is_ready, "{}", first_page(&report));
        assert_eq!(report.junit().contains("<failure"), !is_ready);
    }
}

#[test]
fn the_same_image_from_another_file_is_still_the_same_image() {
    let (top, card) = (tempdir().unwrap(), || state("aa", "bb", 7));
    let mut earlier = checked("1", card(), card());
    (earlier.tests, earlier.firmware.sha256) = (measuring("1", "fail", &[]).tests, "hex".into());
    let runs = [(0, earlier), (0, checked("2", card(), card()))];
    assert!(!through_folders(top.path(), &runs).unwrap().is_ready());
}

#[test]
fn neither_picking_an_earlier_pass_nor_editing_an_earlier_failure_hides_it() {
    let top = tempdir().unwrap();
    let runs = [record(|_| {}), measuring("2", "fail", &[]), measuring("3", "pass", &[])];
    through_folders(top.path(), &runs.map(|run| (0, run))).unwrap();
    assert!(!Report::open(&[top.path().join("0/earlier/1")]).unwrap().is_ready());

    let failed = top.path().join("0/earlier/2/run.json");
    fs::write(&failed, fs::read_to_string(&failed).unwrap().replace("fail", "pass")).unwrap();
    let report = Report::open(&[top.path().join("0")]).unwrap();
    assert!(!report.is_ready() && first_page(&report).contains("may hold a failure"));
}

#[test]
fn a_new_run_moves_old_reports_aside_and_no_other_file() {
    let (top, report) = (tempdir().unwrap(), Report::from(record(|_| {})));
    let reports = [("a.html", report.html()), ("b", report.markdown()), ("c.xml", report.junit())];
    record(|_| {}).save(top.path()).unwrap();
    reports.iter().for_each(|(name, text)| fs::write(top.path().join(name), text).unwrap());
    fs::write(top.path().join("notes.md"), "# My notes").unwrap();
    measuring("2", "fail", &[]).save(top.path()).unwrap();
    for (name, text) in reports {
        assert!(!top.path().join(name).exists());
        assert_eq!(fs::read_to_string(top.path().join("earlier/1").join(name)).unwrap(), text);
    }
    assert!(top.path().join("notes.md").exists());
}

#[test]
fn a_folder_is_refused_while_its_run_or_that_runs_leader_lives() {
    let top = tempdir().unwrap();
    let store = |id| Store::new(top.path(), measuring(id, "pass", &[]));
    let is_refused =
        || store("second").begin().is_err_and(|e| e.to_string().contains("in use by run first"));
    let mut leader = std::process::Command::new("sleep").arg("600").spawn().unwrap();
    let mut first = store("first");
    first.leader = Some(leader.id());
    first.begin().unwrap();
    assert!(is_refused() && !store("first").begin().unwrap());
    drop(first);
    assert!(is_refused() && !top.path().join("earlier").exists());
    leader.kill().and_then(|()| leader.wait()).unwrap();
    assert!(store("second").begin().unwrap());
}

#[test]
fn one_serial_is_one_card() {
    let card = || state("aa", "bb", 7);
    let mut other_revision = checked("2", card(), card());
    other_revision.bench.cards[0].revision = "4".into();
    for (second, why) in [
        (checked("2", state("cc", "bb", 7), Value::Null), "MCU id cc, against aa"),
        (checked("2", state("aa", "cc", 7), Value::Null), "pack 1 gauge id cc, against bb"),
        (other_revision, "revision 4, against 3"),
    ] {
        // The run with no ids comes first, so that each must be compared with every other.
        let runs = [(0, record(|_| {})), (1, checked("1", card(), card())), (2, second)];
        let error = through_folders(tempdir().unwrap().path(), &runs).unwrap_err();
        assert!(
            error.contains("different card under the serial C1") && error.contains(why),
            "{error}"
        );
    }
}

#[test]
fn what_the_check_out_shows_is_on_the_first_page() {
    let card = || state("aa", "bb", 7);
    let with = |key: &str| {
        let mut after = card();
        after[key] = json!("changed");
        after
    };
    for (after, is_ready, why) in [
        (state("aa", "bb", 6), false, "pack 1 spent 1 of its NV writes"),
        (state("cc", "bb", 7), false, "Another card took"),
        (with("firmware_sha256"), false, "firmware changed during the run"),
        (with("data_sha256"), true, "data pages were not the same"),
        (Value::Null, true, "was not checked out"),
    ] {
        let report = Report::from(checked("1", card(), after));
        assert!(report.is_ready() == is_ready && first_page(&report).contains(why), "{why}");
    }
    assert!(!first_page(&checked("1", card(), card()).into()).contains("Take note"));
}

#[test]
fn runs_that_are_months_apart_are_flagged() {
    for (started, is_flagged) in [("2025-10-01T00:00:00Z", true), ("2025-12-20T00:00:00Z", false)] {
        let report = merged([record(|_| {}), record(|record| record["started"] = json!(started))]);
        assert_eq!(first_page(&report).contains("days apart"), is_flagged);
    }
}
