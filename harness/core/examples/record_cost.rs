//! Measures what it costs to keep the record of a run, for runs of 75, 300 and 1200 tests.
//!
//! `cargo run -p batt-core --example record_cost [TESTS]...`

use std::error::Error;
use std::path::Path;
use std::time::Instant;

use batt_core::record::{RunRecord, Store, TestRecord};
use batt_core::{Verdict, files};
use serde_json::json;

type Fallible<T> = Result<T, Box<dyn Error>>;

fn header() -> Fallible<RunRecord> {
    Ok(serde_json::from_value(json!({
        "format_version": 1, "run_id": "cost", "started": "2026-01-01T00:00:00Z",
        "harness_version": "0", "limits_sha256": "", "bench": {"kind": "twin"},
        "firmware": {"name": "none", "sha256": ""}, "tests": [],
    }))?)
}

/// A test with three logs, four measurements and a plot of twenty points.
fn finished(mut test: TestRecord) -> Fallible<TestRecord> {
    let measurement = json!({
        "name": "cell.voltage", "value": 4.1013, "unit": "V", "uncertainty": 0.0016, "min": 4.075,
        "max": 4.125, "verdict": "pass", "requirement": "A-1", "limit": "detect",
    });
    let points: Vec<_> = (0..20).map(|n| (f64::from(n) / 8.0, 4.0 + f64::from(n) / 64.0)).collect();
    let traces = json!([{"name": "cell", "joined": true, "points": points}]);
    test.verdict = Verdict::Pass;
    test.measurements = vec![serde_json::from_value(measurement)?; 4];
    test.plots = serde_json::from_value(json!([{"title": "Ramp", "unit": "V", "traces": traces}]))?;
    test.evidence = ["can.log", "console.log", "fixture.log"]
        .map(|name| (name.to_owned(), files::sha256(name.as_bytes())))
        .into();
    Ok(test)
}

/// As under nextest, each test has a new `Store`, which remembers nothing of the last, and another
/// test is always running beside it.
fn run(folder: &Path, tests: usize) -> Fallible<()> {
    let beside = Store::new(folder, header()?);
    beside.begin()?;
    for number in 0..tests {
        let store = Store::new(folder, header()?);
        store.begin()?;
        let name = format!("family{}::test{number}", number % 7);
        let mut begun = TestRecord::new(&name, None, &["A-1"], Verdict::Aborted);
        begun.logs = Some(store.new_log_folder(&name, None)?);
        store.add(&begun)?;
        store.add(&finished(begun)?)?;
    }
    Ok(())
}

fn main() -> Fallible<()> {
    let given = std::env::args().skip(1).map(|size| size.parse()).collect::<Result<Vec<_>, _>>()?;
    println!("tests  record kB  seconds  ms a test");
    for tests in if given.is_empty() { vec![75, 300, 1200] } else { given } {
        let (folder, start) = (tempfile::tempdir()?, Instant::now());
        run(folder.path(), tests)?;
        let seconds = start.elapsed().as_secs_f64();
        if RunRecord::open_sealed(folder.path())?.0.tests.len() != tests {
            return Err("the record has lost a test".into());
        }
        let size = folder.path().join("run.json").metadata()?.len() / 1000;
        println!("{tests:5}  {size:9}  {seconds:7.2}  {:9.1}", seconds * 1e3 / tests as f64);
    }
    Ok(())
}
