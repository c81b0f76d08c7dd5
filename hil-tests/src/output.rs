//! Results as text, for a terminal.

use std::fmt::Write;
use std::path::Path;

use batt_harness::printable;
use batt_harness::record::{Measurement, TestRecord, Verdict};

/// Each test, and under it each measured value against its limits.
pub fn table(tests: &[TestRecord]) -> String {
    let cells =
        |m: &Measurement| [format!("  {}", m.name), m.describe_value(), m.describe_limits()];
    let header = ["TEST AND MEASUREMENT", "MEASURED", "LIMITS"].map(str::to_owned);
    let mut rows = vec![(header, "VERDICT".to_owned())];
    for test in tests {
        let title = [test.title(), String::new(), test.requirements.join(" ")];
        rows.push((title, shout(test.verdict)));
        rows.extend(test.measurements.iter().map(|m| {
            let advisory = m.advisory && m.verdict != Verdict::Pass;
            (cells(m), if advisory { "ADVISORY".to_owned() } else { shout(m.verdict) })
        }));
    }
    let [first, second, third] = [0, 1, 2]
        .map(|column| rows.iter().map(|(row, _)| row[column].chars().count()).max().unwrap_or(0));
    rows.iter().fold(String::new(), |mut text, ([name, value, limits], verdict)| {
        _ = writeln!(text, "{name:first$}  {value:>second$}  {limits:third$}  {verdict}");
        text
    })
}

/// Whatever needs attention is in capitals, so that it stands out with no colour.
fn shout(verdict: Verdict) -> String {
    match verdict {
        Verdict::Pass | Verdict::Skipped => verdict.to_string(),
        _ => verdict.to_string().to_uppercase(),
    }
}

/// One sentence on a test that did not pass: what was done, expected and seen, and where the logs are.
pub fn explain(test: &TestRecord, folder: &Path) -> String {
    let logs =
        test.logs.as_ref().map(|logs| format!("; logs are in {}", folder.join(logs).display()));
    let reason = test.reason.as_deref().unwrap_or("no reason was given");
    printable(&format!(
        "{} {}: {reason}{}.",
        shout(test.verdict),
        test.title(),
        logs.unwrap_or_default()
    ))
}
