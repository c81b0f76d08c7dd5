//! Reading folders of records, and writing CSV and HTML.

use std::fs;
use std::path::Path;

use batt_core::record::RunRecord;
use batt_report::Wording;
use proptest::prelude::*;
use serde_json::{Value, json};
use tempfile::tempdir;

use super::seeded::seeded;
use crate::Trend;

/// A run on this day of January, each of whose two tests measures `m` once for each value.
fn record(day: u32, card: &str, values: &[f64]) -> RunRecord {
    let measured = |value: &f64| {
        json!({"name": "m", "value": value, "unit": "V", "uncertainty": 0.5,
        "min": null, "max": 9, "verdict": "pass", "requirement": "A-1"})
    };
    let started = format!("2026-01-{day:02}T00:00:00Z");
    let plots = json!([{"title": card, "unit": "V", "traces": [{"name": card, "joined": true, "points": [[0, 1]]}]}]);
    let test = |name| {
        json!({"name": name, "card": card, "verdict": "pass", "requirements": ["A-1"], "started": started,
        "bench_s": 1, "simulated": false, "measurements": values.iter().map(measured).collect::<Value>(), "plots": plots})
    };
    serde_json::from_value(json!({"format_version": 1, "run_id": format!("r{day}"), "started": started, "harness_version": "0",
        "limits_sha256": "l", "bench": {"kind": "rig"}, "firmware": {"name": "n", "sha256": "f"}, "tests": [test("t"), test("u")]}))
    .unwrap()
}

fn csv(folders: &[&Path]) -> Result<String, String> {
    let folders: Vec<_> = folders.iter().map(|&folder| folder.to_owned()).collect();
    let (trend, mut text) = (Trend::open(&folders).map_err(|error| error.to_string())?, Vec::new());
    trend.write_csv(&mut text).unwrap();
    Ok(String::from_utf8(text).unwrap())
}

#[test]
fn every_run_under_a_folder_counts_once_in_the_order_of_time() {
    let top = tempdir().unwrap();
    let [a, b] = ["a", "lot/b"].map(|name| top.path().join(name));
    record(3, "c1", &[3.0]).save(&a).unwrap();
    record(4, "C1", &[4.0, 4.5]).save(&a).unwrap();
    record(1, "C2", &[1.25]).save(&b).unwrap();
    let text = csv(&[top.path(), &a.join("run.json")]).unwrap();
    assert_eq!(
        text.lines().take(5).collect::<Vec<_>>(),
        [
            "requirement,test,measurement,nth,unit,started,run,stage,firmware_sha256,card,simulated,value,uncertainty,bound,min,max,advisory,verdict,mark",
            "A-1,t,m,1,V,2026-01-01T00:00:00Z,r1,,f,C2,false,1.25,0.5,,,9,false,pass,",
            "A-1,t,m,1,V,2026-01-03T00:00:00Z,r3,,f,C1,false,3.0,0.5,,,9,false,pass,",
            "A-1,t,m,1,V,2026-01-04T00:00:00Z,r4,,f,C1,false,4.0,0.5,,,9,false,pass,",
            "A-1,t,m,2,V,2026-01-04T00:00:00Z,r4,,f,C1,false,4.5,0.5,,,9,false,pass,",
        ]
    );
    assert_eq!((text.lines().count(), csv(&[&b, &a]).unwrap()), (9, text));
}

#[test]
fn a_folder_that_is_empty_damaged_or_edited_is_refused_by_name() {
    let top = tempdir().unwrap();
    let (folder, file) = (top.path(), top.path().join("run.json"));
    assert!(csv(&[folder]).unwrap_err().ends_with("holds no run.json"));
    record(1, "C1", &[1.25]).save(folder).unwrap();
    let sound = fs::read_to_string(&file).unwrap();
    for (text, why) in [
        (sound.replace("1.25", "1.5"), "does not match the manifest"),
        (sound[..99].into(), "is cut off"),
    ] {
        fs::write(&file, text).unwrap();
        assert!(csv(&[folder]).unwrap_err().contains(why));
    }
    fs::remove_file(&file).unwrap();
    assert!(csv(&[folder]).unwrap_err().contains("run.json: cannot be read"));
}

#[test]
fn a_serial_stays_text() {
    let top = tempdir().unwrap();
    record(1, "=A1,\"<b>\x1b", &[1.0]).save(top.path()).unwrap();
    assert!(csv(&[top.path()]).unwrap().contains(r#","'=A1,""<b>\u{1b}",false,"#));
    let html = Trend::open(&[top.path().into()]).unwrap().html(&Wording::default());
    assert!(html.contains(r"=A1,&quot;&lt;b&gt;\u{1b}") && !html.contains("<b>"));
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn the_quick_way_reads_what_the_long_way_does(
        card in "(\n      \"plots\": \\[\n|\n      \\]|[a\"\\\\é]){1,4}",
        values in prop::collection::vec(prop_oneof![-5.0..5.0f64, prop::num::f64::NORMAL], 0..4),
    ) {
        let top = tempfile::tempdir_in("/dev/shm").or_else(|_| tempdir()).unwrap();
        record(1, &card, &values).save(top.path()).unwrap();
        let quick = csv(&[top.path()]).unwrap();
        // As after a kill between the record and its manifest.
        fs::rename(top.path().join("manifest.sha256"), top.path().join("manifest.next")).unwrap();
        prop_assert_eq!(quick.lines().count(), 1 + 2 * values.len());
        prop_assert_eq!(csv(&[top.path()]).unwrap(), quick);
        prop_assert!(!Trend::open(&[top.path().into()]).unwrap().html(&Wording::default()).contains("NaN"));
    }
}
