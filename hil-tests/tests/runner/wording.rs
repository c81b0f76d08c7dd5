//! Every built-in measurement has a sentence in `wording.toml`.

use std::collections::BTreeSet;

use batt_core::record::RunRecord;

use crate::support::with_files;

/// The tests that run each suite, the soak and `learn` call this too.
pub fn assert_worded(record: &RunRecord) {
    let wording = hil_tests::SUITE.wording().unwrap();
    let measured: Vec<_> = record.tests.iter().flat_map(|test| &test.measurements).collect();
    let unworded = measured.iter().filter(|m| wording.judged(m).is_none());
    let unworded: BTreeSet<_> = unworded.map(|m| (&m.requirement, &m.name)).collect();
    assert!(!measured.is_empty() && unworded.is_empty(), "add to wording.toml: {unworded:?}");
}

#[test]
fn of_a_log() {
    let session = include_bytes!("../../../harness/dashboard/src/tests/session.log");
    assert_worded(&with_files(&[("log", &session[..])], "check log --out out").record());
}

#[test]
fn of_an_old_record() {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/runner/record-v1");
    assert_worded(&RunRecord::open(folder.as_ref()).unwrap());
}
