//! How reports show limits.

use batt_core::Limits;
use batt_core::record::RunRecord;
use serde_json::json;

use super::report::record;
use crate::Report;

const BUILT_IN: &str = "[[requirement]]\nid = 'A-1'\ntext = 't'
limit.volts = { max = '4.125 V', source = 'Datasheet' }";

fn run_with(limits: &Limits) -> RunRecord {
    let ready = record(|_| {});
    let new = RunRecord::new("r", limits, ready.bench.clone(), ready.firmware.clone());
    RunRecord { limits_file: new.limits_file, ..ready }
}

#[test]
fn every_format_shows_a_changed_limit_at_its_start() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, BUILT_IN.replace("4.125", "4.2").replace("Datasheet", "<b>")).unwrap();
    let built_in = Limits::parse("built-in", BUILT_IN).unwrap();
    let changed = run_with(&built_in.replaced_by(file.path()).unwrap());
    // The first run of a merged report need not be the one that was given the file.
    let report = Report::merge(vec![(run_with(&built_in), None), (changed, None)]);
    for (text, end_of_first_page) in [
        (report.html(), "Requirements</h2>"),
        (report.markdown(), "## Requirements"),
        (report.junit(), "</properties>"),
    ] {
        let first_page = text.split_once(end_of_first_page).unwrap().0;
        for shown in ["A-1.volts", "at most 4.125 V", "at most 4.2 V", "&lt;b&gt;", "1 differs"] {
            assert!(first_page.contains(shown), "{shown} is not in {first_page}");
        }
    }
    let plain = run_with(&built_in);
    assert!(!serde_json::to_string(&plain).unwrap().contains("limits_file"));
    assert!(!Report::from(plain).markdown().contains("built-in"));
}

#[test]
fn yes_or_no_is_shown_in_words_with_no_bar_and_a_count_as_a_number() {
    for (unit, seen, wanted, has_a_bar) in
        [("yes_no", "no", "yes", false), ("count", "0", "1", true)]
    {
        let report = Report::from(record(|record| {
            record["tests"][0]["measurements"] = json!([{"name": "m", "value": 0, "unit": unit,
                "uncertainty": 0, "min": 1, "max": 1, "verdict": "fail", "requirement": "A-1"}]);
        }));
        assert!(report.markdown().contains(&format!("| m | {seen} | {wanted} | FAIL |")));
        assert!(report.junit().contains(&format!("FAIL m = {seen} (A-1, {wanted})")));
        assert!(report.html().contains(&format!(">{seen}</td><td>{wanted}</td>")));
        assert_eq!(report.html().contains("<svg class=\"margin\""), has_a_bar);
    }
}
