//! Judging one flight card, and the stages of its acceptance.

use batt_core::record::RunRecord;
use serde_json::{Value, json};
use tempfile::tempdir;

use super::report::{card, record, test};
use crate::Report;

/// A stage of acceptance, with limits and a test of its own.
pub fn stage(serial: &str, name: &str, verdict: &str) -> RunRecord {
    record(|record| {
        record["run_id"] = json!(name);
        record["started"] = json!("2026-01-02T23:30:00Z");
        record["acceptance"] = json!({"stage": {"name": name}});
        record["limits_sha256"] = json!("other");
        record["firmware"]["sha256"] = json!("");
        record["bench"]["cards"] = json!([card(serial)]);
        record["requirements"] =
            json!([{"id": "ACC-1", "text": "t", "sources": [], "tests": ["cells"]}]);
        record["tests"] = json!([test("cells", serial, verdict)]);
        record["tests"][0]["requirements"] = json!(["ACC-1"]);
    })
}

fn check(serial: &str, learn_stage: usize, image: &str) -> Value {
    let gauge = json!({"id": serial, "nv_writes_left": 6, "learn_stage": learn_stage});
    let state = json!({"time": "2026-01-02T00:00:00Z", "mcu_id": serial, "gauges": [gauge, gauge],
        "firmware_sha256": image, "data_sha256": ""});
    json!([{"card": serial, "before": state, "after": state, "tested_sha256": image}])
}

/// Test `a` is of each card, and `b` of the firmware.
fn run(serial: &str, verdicts: [&str; 2], change: impl FnOnce(&mut Value)) -> RunRecord {
    record(|record| {
        record["run_id"] = json!(format!("{serial}{verdicts:?}"));
        record["bench"]["cards"] = json!([card(serial)]);
        record["checks"] = check(serial, 7, "image");
        record["requirements"] = json!([
            {"id": "A-1", "text": "t", "sources": [], "tests": ["a"], "limits": {"stage": "count"}},
            {"id": "B-1", "text": "t", "sources": [], "tests": ["b"], "scope": "firmware"}]);
        record["tests"] = json!([test("a", serial, verdicts[0]), test("b", serial, verdicts[1])]);
        record["tests"][0]["measurements"] = json!([{"name": "m", "value": 7, "unit": "count", "uncertainty": 0,
            "min": 7, "max": null, "verdict": "pass", "requirement": "A-1", "limit": "stage"}]);
        record["tests"][1]["requirements"] = json!(["B-1"]);
        change(record);
    })
}

fn qualification() -> RunRecord {
    run("Q", ["pass", "pass"], |_| {})
}

fn flight(change: impl FnOnce(&mut Value)) -> RunRecord {
    run("F", ["pass", "skipped"], change)
}

/// Judges F, with each record in a folder of its own, and any keys of a waiver.
fn judged(records: &[RunRecord], waiver: Option<&str>) -> Result<Report, String> {
    let top = tempdir().unwrap();
    let folders: Vec<_> = (0..records.len()).map(|n| top.path().join(n.to_string())).collect();
    records.iter().zip(&folders).for_each(|(record, folder)| record.save(folder).unwrap());
    let mut report = Report::open_for_flight(&folders, "f").map_err(|error| error.to_string())?;
    if let Some(keys) = waiver {
        let text =
            format!("[[waiver]]\nreason = 'r'\napprover = 'p'\nexpires = 2999-01-01\n{keys}");
        std::fs::write(top.path().join("w"), text).unwrap();
        report.waive(&top.path().join("w")).unwrap();
    }
    Ok(report)
}

#[track_caller]
fn assert_says(records: &[RunRecord], waiver: Option<&str>, is_ready: bool, words: &str) {
    let report = judged(records, waiver).unwrap();
    let text = report.markdown();
    assert!(report.is_ready() == is_ready && text.contains(words), "{text}");
}

#[test]
fn the_report_says_which_card_gave_each_piece_of_evidence() {
    let both = [qualification(), flight(|_| {})];
    for words in [
        "# Flight card readiness report: READY",
        "1 requirement on F, 1 requirement of the firmware on Q",
        "| A-1, of each card, judged on F | pass |",
        "| B-1, of the firmware, judged on Q | pass |",
        "### b on Q: pass",
        "No stage of F's acceptance was given",
    ] {
        assert_says(&both, None, true, words);
    }
    assert!(
        judged(&both, None).unwrap().html().contains("A requirement of the firmware, judged on Q.")
    );
    assert!(!Report::merge(both.map(|record| (record, None)).into()).is_ready());
}

#[test]
fn another_cards_own_parts_and_a_twin_show_nothing() {
    let weak = run("Q", ["fail", "pass"], |_| {});
    assert_says(
        &[weak, flight(|_| {})],
        None,
        true,
        "Q failed A-1, which does not count against F.",
    );
    let twin = run("Q", ["pass", "pass"], |record| record["bench"]["kind"] = json!("twin"));
    assert_says(
        &[twin, flight(|_| {})],
        None,
        false,
        "| B-1, of the firmware, judged on F | NOT VERIFIED |",
    );
    let stray = run("Q", ["fail", "pass"], |record| {
        let missed = &mut record["tests"][0]["measurements"][0];
        (missed["requirement"], missed["verdict"]) = (json!("B-1"), json!("fail"));
    });
    assert_says(&[stray, flight(|_| {})], None, false, "a on Q");
}

#[test]
fn a_waiver_for_the_qualification_card_alone_does_not_fly() {
    let records = [run("Q", ["pass", "fail"], |_| {}), flight(|_| {})];
    assert_says(&records, Some("requirement = 'B-1'\ncard = 'Q'"), false, "Waiver UNUSED");
    assert_says(&records, Some("requirement = 'B-1'\ncard = 'F'"), true, "It covers b on Q");
}

#[test]
fn the_image_is_known_by_what_the_flash_held() {
    let kept = |image| {
        flight(|record| {
            record["firmware"]["sha256"] = json!(image);
            record["checks"] = check("F", 7, image);
        })
    };
    assert_says(&[qualification(), kept("image")], None, true, "READY");
    assert!(
        judged(&[qualification(), kept("old")], None).unwrap_err().contains("different firmware")
    );
    let mut reflashed = stage("F", "vacuum", "pass");
    reflashed.checks = serde_json::from_value(check("F", 7, "old")).unwrap();
    assert_says(&[qualification(), flight(|_| {}), reflashed], None, false, "with another image");
}

#[test]
fn an_unlearned_gauge_blocks_until_it_has_learned_or_is_waived() {
    let unlearned =
        || flight(|record| record["checks"][0]["before"]["gauges"][1]["learn_stage"] = json!(3));
    let records = [qualification(), unlearned()];
    assert_says(
        &records,
        None,
        false,
        "Pack 2's gauge is at learn stage 3; a flight card needs stage 7",
    );
    for (keys, is_ready) in [
        ("measurement = 'pack2.learn_stage'", true),
        ("measurement = 'pack2.learn_stage'\nmin = '3'", true),
        ("measurement = 'pack2.learn_stage'\nmin = '4'", false),
        ("measurement = 'pack1.learn_stage'", false),
        ("card = 'Q'", false),
    ] {
        let words =
            if is_ready { "It covers a on F: Pack 2's gauge" } else { "| BLOCKS | Gauge |" };
        assert_says(&records, Some(&format!("requirement = 'A-1'\n{keys}")), is_ready, words);
    }
    for (first, learn_stage, is_ready) in [(unlearned(), 7, true), (flight(|_| {}), 0, false)] {
        let mut later = stage("F", "baseline", "pass");
        later.checks = serde_json::from_value(check("F", learn_stage, "image")).unwrap();
        assert_says(&[qualification(), first, later], None, is_ready, "baseline");
    }
    let unread = flight(|record| record["checks"] = json!([]));
    assert_says(&[qualification(), unread], None, false, "Pack 1's gauge was never read");
}

#[test]
fn a_stage_that_did_not_pass_blocks_even_if_its_folder_is_left_out() {
    let with = |stages: &[RunRecord]| [&[qualification(), flight(|_| {})], stages].concat();
    let failed = with(&[stage("F", "vibration", "fail"), stage("F", "vacuum", "pass")]);
    assert_says(&failed, None, false, "stage \\`vibration\\` ended as fail");
    assert_says(&failed, Some("requirement = 'ACC-1'"), true, "It covers cells on F, vibration");
    let mut last = stage("F", "vacuum", "pass");
    let earlier = json!([{"stage": {"name": "vibration"}, "run_id": "v", "sha256": "",
        "started": "2026-01-01T00:00:00Z", "verdict": "inconclusive", "measurements": []}]);
    last.acceptance.as_mut().unwrap().earlier = serde_json::from_value(earlier).unwrap();
    assert_says(&with(&[last]), None, false, "ended as inconclusive. Give its folder too");
    let killed = RunRecord { tests: Vec::new(), ..stage("F", "vacuum", "pass") };
    assert_says(&with(&[killed]), None, false, "before it measured anything");
}

#[test]
fn a_stage_that_failed_earlier_in_the_same_folder_still_blocks() {
    let top = tempdir().unwrap();
    let folders = ["run", "stage"].map(|name| top.path().join(name));
    run("F", ["pass", "pass"], |_| {}).save(&folders[0]).unwrap();
    for (name, verdict, is_ready) in
        [("1", "pass", true), ("2", "fail", false), ("3", "pass", false)]
    {
        stage("F", name, verdict).save(&folders[1]).unwrap();
        assert_eq!(Report::open_for_flight(&folders, "F").unwrap().is_ready(), is_ready);
        let alone = Report::open(&folders[1..]).unwrap();
        assert_eq!(alone.headline(), if is_ready { "ACCEPTED" } else { "NOT ACCEPTED" });
        assert!(!alone.is_ready());
    }
}

#[test]
fn a_serial_that_no_run_of_the_suite_has_is_never_ready() {
    let refusal = judged(&[qualification()], None).unwrap_err();
    assert_eq!(refusal, "--flight-card: none of these runs is of the card `f`; choose from Q");
    assert!(
        judged(&[stage("F", "1", "pass")], None).unwrap_err().contains("needs a run of the suite")
    );
    assert_says(
        &[qualification(), stage("F", "1", "pass")],
        None,
        false,
        "The suite was not run on F",
    );
}
