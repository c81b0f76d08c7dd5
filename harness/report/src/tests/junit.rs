//! The JUnit report, as a parser reads it.

use quick_junit::TestCaseStatus;
use serde_json::json;

use super::report::{record, test};
use crate::Report;

fn parsed(report: &Report) -> quick_junit::Report {
    quick_junit::Report::deserialize_from_str(&report.junit()).unwrap()
}

#[test]
fn each_verdict_is_counted_and_two_writings_are_the_same() {
    let verdicts = ["pass", "fail", "inconclusive", "error", "aborted", "skipped"];
    let report = Report::from(record(|record| {
        record["requirements"][0]["tests"] = verdicts.into_iter().chain(["not_run"]).collect();
        record["tests"] = verdicts.iter().map(|verdict| test(verdict, "C1", verdict)).collect();
    }));
    let suite = &parsed(&report).test_suites[0];
    assert_eq!([suite.tests, suite.failures, suite.errors, suite.skipped], [7, 2, 2, 2]);
    assert_eq!(suite.properties[0], ("Verdict", "NOT READY").into());
    assert_eq!(report.junit(), report.junit());
    assert!(!report.junit().contains("timestamp") && !report.junit().contains("uuid"));
}

#[test]
fn markup_and_control_characters_stay_text() {
    let (raw, shown) =
        ("]]><a b='\"&\0\x1b[2J\n\u{FFFF}.", r#"]]><a b='"&\u{0}\u{1b}[2J\n\u{ffff}."#);
    let report = Report::from(record(|record| {
        record["requirements"][0]["tests"] = json!([raw]);
        record["bench"]["cards"][0]["serial"] = json!(raw);
        record["tests"] = json!([test(raw, raw, "fail")]);
        record["tests"][0]["reason"] = json!(raw);
        record["tests"][0]["notes"] = json!([raw]);
        record["tests"][0]["bench_s"] = json!(-1e300);
    }));
    let suite = &parsed(&report).test_suites[0];
    let case = &suite.test_cases[0];
    assert_eq!([suite.name.as_str(), case.name.as_str()], [shown; 2]);
    assert_eq!(case.system_out.as_ref().unwrap().trim_end(), format!("note: {shown}"));
    assert!(
        matches!(&case.status, TestCaseStatus::NonSuccess { message: Some(text), .. } if text.ends_with(shown))
    );
}
