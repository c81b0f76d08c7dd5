//! What it takes to be READY, waivers, and the manifest.

use std::fs;

use batt_core::record::{RunRecord, Waiver};
use serde_json::{Value, json};

use super::seeded::seeded;
use crate::Report;

use proptest::prelude::*;

pub const WAIVER: &str = "[[waiver]]\nrequirement = 'a-1'\nreason = 'Known'\napprover = 'Review board'\nexpires = 2999-01-01\n";

pub fn test(name: &str, card: &str, verdict: &str) -> Value {
    json!({"name": name, "card": card, "verdict": verdict, "requirements": ["A-1"], "started": "2026-01-02T00:00:00Z",
        "bench_s": 1, "simulated": false, "measurements": []})
}

pub fn card(serial: &str) -> Value {
    json!({"serial": serial, "revision": "3", "profile": "p", "chip": "c", "cells": "emulated", "probe": "p",
        "fixture_serial": "f", "calibration_id": "k", "calibration_due": "2026-01-02"})
}

/// A run that is READY until `change` is made.
pub fn record(change: impl FnOnce(&mut Value)) -> RunRecord {
    let mut record = json!({"format_version": 1, "run_id": "r", "started": "2026-01-02T23:00:00Z", "harness_version": "0",
        "limits_sha256": "l", "bench": {"kind": "rig", "cards": [card("C1")]}, "firmware": {"name": "n", "sha256": "f"},
        "requirements": [{"id": "A-1", "text": "t", "sources": [], "tests": ["a", "b"]}],
        "tests": [test("a", "C1", "pass"), test("b", "C1", "pass")]});
    change(&mut record);
    serde_json::from_value(record).unwrap()
}

pub fn waivers_in(text: &str) -> Result<Vec<Waiver>, batt_core::InputError> {
    let record = record(|record| record["requirements"][0]["limits"] = json!({"volts": "V"}));
    Waiver::parse("w", text, &record.requirements)
}

/// The attempts at test `b`, and a file of waivers.
fn attempted(verdicts: &[&str], waivers: &str) -> Report {
    let attempts = verdicts.iter().map(|verdict| test("b", "C1", verdict));
    let mut record = record(|record| {
        record["tests"] = [test("a", "C1", "pass")].into_iter().chain(attempts).collect()
    });
    record.waivers = waivers_in(waivers).unwrap();
    record.into()
}

#[test]
fn ready_needs_hardware_calibration_and_every_card() {
    assert!(
        Report::from(record(|_| {}))
            .markdown()
            .starts_with("# Battery card readiness report: READY")
    );
    for (place, value, why) in [
        ("/bench/kind", json!("twin"), "needs real hardware"),
        ("/tests/1/simulated", json!(true), "needs real hardware"),
        ("/bench/cards", json!([]), "names no card"),
        ("/bench/cards/0/calibration_due", json!("2026-01-01"), "ran out on 2026-01-01"),
        ("/bench/cards", json!([card("C1"), card("C2")]), "A-1 on C2"),
        ("/tests/1/card", json!("C2"), "not run"),
        ("/requirements", json!([]), "lists no requirements"),
        ("/requirements/0/tests", json!([]), "NOT VERIFIED"),
    ] {
        let report = Report::from(record(|record| *record.pointer_mut(place).unwrap() = value));
        assert!(
            !report.is_ready() && report.markdown().contains(why),
            "{place}: {}",
            report.markdown()
        );
    }
}

#[test]
fn only_a_pass_verifies_and_no_retry_hides_a_failure() {
    for verdicts in [
        &[][..],
        &["skipped"],
        &["aborted"],
        &["inconclusive"],
        &["error"],
        &["pass", "inconclusive"],
    ] {
        for waivers in ["", WAIVER] {
            let report = attempted(verdicts, waivers);
            assert!(
                !report.is_ready() && report.markdown().contains("| A-1 | NOT VERIFIED |"),
                "{verdicts:?}"
            );
        }
    }
    assert!(!attempted(&["fail", "pass"], "").is_ready());
    assert!(attempted(&["error", "pass", "skipped"], "").is_ready());
}

#[test]
fn a_waiver_covers_what_it_says_and_is_flagged_otherwise() {
    for (verdict, waiver, is_ready, state) in [
        ("fail", WAIVER.to_owned(), true, "applied"),
        ("fail", WAIVER.replace("2999", "2025"), false, "EXPIRED"),
        ("fail", format!("{WAIVER}card = 'c1'"), true, "applied"),
        ("fail", format!("{WAIVER}card = 'C2'"), false, "UNUSED"),
        ("skipped", format!("{WAIVER}skipped = true"), true, "applied"),
        ("error", format!("{WAIVER}skipped = true"), false, "UNUSED"),
        ("pass", WAIVER.to_owned(), true, "NEEDLESS"),
    ] {
        let report = attempted(&[verdict], &waiver);
        assert_eq!(report.is_ready(), is_ready, "{verdict} {waiver}");
        assert!(
            report.waiver_lines()[0].starts_with(&format!("Waiver {state}")),
            "{verdict} {waiver}"
        );
    }
    let waived = attempted(&["fail"], WAIVER);
    assert!(
        waived.html().contains("FAIL, WAIVED")
            && waived.junit().contains("<skipped message=\"fail, waived")
    );
}

#[test]
fn a_bad_waiver_is_refused_at_its_line() {
    for (right, wrong, error) in [
        ("a-1", "A-2", "w:2: there is no requirement `A-2`"),
        ("'Known'", "' '", "w:3: `reason` is empty"),
        ("approver", "aprover", "w:4: unknown key `aprover`; did you mean `approver`?"),
        ("2999-01-01", "'01/02/2999'", "w:5: `expires` must be a date"),
        ("reason", "test = 'c'\nreason", "w:3: A-1 has no test `c`"),
        ("reason", "max = '2 V'\nreason", "w:3: `min` and `max` need a `measurement` or a `test`"),
        (
            "reason",
            "test = 'b'\nmax = 2.5\nreason",
            "w:4: `2.5` needs its unit, in quotes, such as \"2.5 V\"",
        ),
        ("reason", "test = 'b'\nmax = '2 A'\nreason", "w:4: A-1 has no limit in A"),
        ("reason", "test = 'b'\nmin = '3 V'\nmax = '2 V'\nreason", "w:5: `min` is above `max`"),
        (
            "reason",
            "measurement = 'x'\nskipped = true\nreason",
            "w:4: a skipped test measures nothing",
        ),
        ("expires = 2999-01-01", "", "w:1: this table needs the key `expires`"),
    ] {
        let found = waivers_in(&WAIVER.replace(right, wrong)).unwrap_err().to_string();
        assert!(found.starts_with(error), "{found}");
    }
}

#[test]
fn a_version_string_stays_text() {
    let report = Report::from(record(|record| {
        record["tests"][0]["firmware_version"] = json!("=A1|<b>\"\x1b[0m\n")
    }));
    assert!(report.markdown().contains(r#"=A1\|&lt;b&gt;"\\u{1b}\[0m\\n"#));
    assert!(
        [report.html(), report.junit()]
            .iter()
            .all(|text| text.contains(r"=A1|&lt;b&gt;&quot;\u{1b}[0m\n"))
    );
}

#[test]
fn a_kill_between_the_record_and_its_manifest_leaves_a_folder_that_opens() {
    let folder = tempfile::tempdir().unwrap();
    let [manifest, next] =
        ["manifest.sha256", "manifest.next"].map(|name| folder.path().join(name));
    record(|_| {}).save(folder.path()).unwrap();
    let old = fs::read(&manifest).unwrap();
    record(|record| record["harness_version"] = json!("1")).save(folder.path()).unwrap();
    fs::rename(&manifest, &next).unwrap();
    fs::write(&manifest, old).unwrap();
    assert_eq!(RunRecord::open_verified(folder.path()).unwrap().0.harness_version, "1");
    fs::remove_file(next).unwrap();
    assert!(RunRecord::open_verified(folder.path()).is_err());
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn no_damage_to_a_waiver_makes_it_cover_a_bench_error(at in 0..WAIVER.len(), patch in "[ -~\n]{1,4}") {
        let text = format!("{}{patch}{}", &WAIVER[..at], &WAIVER[at..]);
        prop_assert!(waivers_in(&text).is_err() || !attempted(&["error"], &text).is_ready());
    }

    #[test]
    fn any_numbers_draw(numbers in prop::array::uniform4(prop_oneof![-5.0..5.0f64, Just(0.0), prop::num::f64::NORMAL])) {
        let [value, uncertainty, min, max]: [f64; 4] = numbers;
        let html = Report::from(record(|record| {
            record["tests"][0]["measurements"] = json!([{"name": "m", "value": value, "unit": "V", "uncertainty": uncertainty.abs(),
                "min": min, "max": max, "verdict": "fail", "requirement": "A-1"}]);
            record["tests"][0]["plots"] = json!([{"title": "p", "unit": "V", "bands": [{"min": min, "max": max}],
                "traces": [{"name": "t", "joined": true, "points": [[min, value], [max, uncertainty]]}]}]);
        })).html();
        prop_assert!(!html.contains("\"NaN") && !html.contains("MNaN") && !html.contains(" NaNH"));
    }
}
