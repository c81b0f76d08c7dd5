//! Adding tests to a run's folder.

use std::fs;
use std::path::Path;

use proptest::prelude::*;
use serde_json::json;

use crate::record::{Plot, RunRecord, Store, TestRecord};
use crate::tests::seeded::seeded;
use crate::units::Unit;
use crate::{Verdict, files};

/// Text that looks like the record's own layout.
const LOOKALIKE: &str = "\n  \"tests\": [\n    },\n      \"measurements\": [\n  ]\n}\n";

fn header() -> RunRecord {
    let header = json!({"format_version": 1, "run_id": "r", "started": "2026-01-02T00:00:00Z",
        "operator": LOOKALIKE, "harness_version": "0", "limits_sha256": "l", "bench": {"kind": "rig"},
        "requirements": [{"id": "A-1", "text": "t", "sources": [], "tests": ["a"]}],
        "firmware": {"name": "n", "sha256": "f"}, "tests": []});
    serde_json::from_value(header).unwrap()
}

fn add(folder: &Path, name: &str) {
    let test = TestRecord::new(name, None, &["A-1"], Verdict::Fail);
    Store::new(folder, header()).add(&test).unwrap();
}

fn names(folder: &Path) -> Vec<String> {
    RunRecord::open_sealed(folder).unwrap().0.tests.into_iter().map(|test| test.name).collect()
}

fn any_test() -> impl Strategy<Value = TestRecord> {
    let (card, logs) = (prop::option::of("[CD]"), prop::option::of("logs/[12]"));
    ("[ab\"é]", card, logs, any::<[bool; 2]>()).prop_map(
        |(name, card, logs, [ended, simulated])| {
            let mut test = TestRecord::new(&name, card.as_deref(), &["A-1"], Verdict::Aborted);
            if ended {
                test.reason = Some(LOOKALIKE.into());
                test.evidence.insert("can.log".into(), files::sha256(name.as_bytes()));
                test.plots.push(Plot::new(LOOKALIKE.into(), Unit::Volt));
                test.plots[0].add("cell", true, 0.1, 4.1);
            }
            TestRecord { logs, simulated, ..test }
        },
    )
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn adding_gives_the_bytes_of_a_whole_rewrite(tests in prop::collection::vec(any_test(), 1..16)) {
        let (folder, mut expected) = (tempfile::tempdir().unwrap(), header());
        Store::new(folder.path(), header()).begin().unwrap();
        for test in &tests {
            Store::new(folder.path(), header()).add(test).unwrap();
            expected.put(test);
            expected.ended = RunRecord::open_sealed(folder.path()).unwrap().0.ended;
            prop_assert!(expected.ended.is_some());
            let text = fs::read_to_string(folder.path().join("run.json")).unwrap();
            prop_assert_eq!(text, serde_json::to_string_pretty(&expected).unwrap() + "\n");
        }
    }
}

#[test]
fn the_other_tests_are_copied_and_not_parsed() {
    let folder = tempfile::tempdir().unwrap();
    let (record, manifest) =
        (folder.path().join("run.json"), folder.path().join("manifest.sha256"));
    add(folder.path(), "a");
    // Parsing the test and writing it again would turn this back into `0.0`.
    let text = fs::read_to_string(&record).unwrap().replace("\"bench_s\": 0.0", "\"bench_s\": 0e0");
    fs::write(manifest, format!("{}  run.json\n", files::sha256(text.as_bytes()))).unwrap();
    fs::write(&record, text).unwrap();
    assert!(!Store::new(folder.path(), header()).begin().unwrap());
    add(folder.path(), "b");
    assert!(fs::read_to_string(record).unwrap().contains("0e0"));
    assert_eq!(names(folder.path()), ["a", "b"]);
}

#[test]
fn a_kill_before_the_manifest_was_replaced_loses_no_test() {
    let folder = tempfile::tempdir().unwrap();
    let [manifest, next] =
        ["manifest.sha256", "manifest.next"].map(|name| folder.path().join(name));
    add(folder.path(), "a");
    let old = fs::read(&manifest).unwrap();
    add(folder.path(), "b");
    fs::rename(&manifest, next).unwrap();
    fs::write(&manifest, old).unwrap();
    add(folder.path(), "c");
    assert_eq!(names(folder.path()), ["a", "b", "c"]);
}

#[test]
fn many_writers_lose_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path();
    std::thread::scope(|scope| {
        for writer in 0..4 {
            scope.spawn(move || (0..5).for_each(|test| add(path, &format!("{writer}{test}"))));
        }
    });
    let all = (0..4).flat_map(|writer| (0..5).map(move |test| format!("{writer}{test}")));
    assert_eq!(names(path), all.collect::<Vec<_>>());
}

#[test]
fn a_header_is_read_without_its_tests() {
    let folder = tempfile::tempdir().unwrap();
    add(folder.path(), "a");
    let store = Store::new(folder.path(), header());
    let expected = RunRecord { tests: Vec::new(), ..store.read().unwrap() };
    assert_eq!(store.read_header().unwrap(), expected);
}

/// A run in progress whose record is large enough, and new enough, for tests to wait in the journal.
fn large_run(folder: &Path) -> Store {
    let store = Store::new(folder, header());
    let large = TestRecord::new("large", None, &["A-1"], Verdict::Pass);
    store.add(&TestRecord { reason: Some("x".repeat(12 << 20)), ..large }).unwrap();
    store
}

fn record_bytes(folder: &Path) -> Vec<u8> {
    fs::read(folder.join("run.json")).unwrap()
}

#[test]
fn a_large_record_is_not_rewritten_for_each_test_and_is_whole_at_the_end() {
    let folder = tempfile::tempdir().unwrap();
    let (path, run) = (folder.path(), large_run(folder.path()));
    let before = record_bytes(path);
    ["z", "a", "z"].iter().for_each(|name| add(path, name));
    assert!(record_bytes(path) == before);
    assert_eq!(names(path), ["a", "large", "z"]);
    let hash = RunRecord::open_sealed(path).unwrap().1;

    drop(run);
    assert!(!path.join("run.journal").exists());
    assert_eq!(files::sha256(&record_bytes(path)), hash);
    assert_eq!(names(path), ["a", "large", "z"]);
}

#[test]
fn a_large_record_catches_up_once_it_has_rested() {
    let folder = tempfile::tempdir().unwrap();
    let (path, _run) = (folder.path(), large_run(folder.path()));
    add(path, "a");
    let long_ago = std::time::SystemTime::now() - std::time::Duration::from_secs(13);
    fs::File::open(path.join("run.json")).unwrap().set_modified(long_ago).unwrap();
    add(path, "b");
    assert!(!path.join("run.journal").exists());
    assert_eq!(names(path), ["a", "b", "large"]);
}

#[test]
fn a_journal_survives_a_torn_write_and_shows_an_edit() {
    let folder = tempfile::tempdir().unwrap();
    let (path, _run) = (folder.path(), large_run(folder.path()));
    let journal = path.join("run.journal");
    add(path, "a");
    let text = fs::read_to_string(&journal).unwrap();
    fs::write(&journal, format!("{text}{}", &text[..80])).unwrap();
    assert_eq!(names(path), ["a", "large"]);
    add(path, "b");
    assert_eq!(names(path), ["a", "b", "large"]);

    fs::write(&journal, text.replace("\"fail\"", "\"pass\"")).unwrap();
    let refusal = RunRecord::open_sealed(path).unwrap_err().to_string();
    assert!(refusal.contains("run.journal:1") && refusal.contains("has changed"), "{refusal}");
}

#[test]
fn a_killed_runs_journal_is_set_aside_with_its_record() {
    let [running, killed] = [(); 2].map(|()| tempfile::tempdir().unwrap());
    let _run = large_run(running.path());
    add(running.path(), "a");
    for name in ["run.json", "run.journal", "manifest.sha256"] {
        fs::copy(running.path().join(name), killed.path().join(name)).unwrap();
    }
    Store::new(killed.path(), RunRecord { run_id: "next".into(), ..header() }).begin().unwrap();
    assert!(names(killed.path()).is_empty());
    assert_eq!(names(&killed.path().join("earlier/1")), ["a", "large"]);
}
