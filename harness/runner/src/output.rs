//! Results as text, for a terminal.

use std::fmt::Write;
use std::path::Path;

use batt_core::record::{Measurement, TestRecord};
use batt_core::units::{MilliampHours, Quantity};
use batt_core::{Verdict, printable};
use batt_oresat::card::{History, Pack, Slot};

/// Each test, and under it each measured value against its limits.
pub fn table(tests: &[TestRecord]) -> String {
    let cells =
        |m: &Measurement| [format!("  {}", m.name), m.describe_value(), m.describe_limits()];
    let header = ["TEST AND MEASUREMENT", "MEASURED", "LIMITS"].map(str::to_owned);
    let mut rows = vec![(header, "VERDICT".to_owned())];
    for test in tests {
        let title = [test.title(), String::new(), test.requirements.join(" ")];
        rows.push((title, emphasised(test.verdict)));
        rows.extend(test.measurements.iter().map(|m| (cells(m), m.describe_verdict())));
    }
    let [first, second, third] = [0, 1, 2]
        .map(|column| rows.iter().map(|(row, _)| row[column].chars().count()).max().unwrap_or(0));
    rows.iter().fold(String::new(), |mut text, ([name, value, limits], verdict)| {
        _ = writeln!(text, "{name:first$}  {value:>second$}  {limits:third$}  {verdict}");
        text
    })
}

/// Whatever needs attention is in capitals, so that it stands out with no colour.
pub fn emphasised(verdict: Verdict) -> String {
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
        emphasised(test.verdict),
        test.title(),
        logs.unwrap_or_default()
    ))
}

/// A history as a table: a heading if any slot is used, a line for each from the oldest, and a count.
pub fn history_lines(page: &History) -> Vec<String> {
    let mut lines = Vec::new();
    let newest = page.newest().map(|(slot, _)| slot);
    let all = page.slots();
    let slots: Vec<_> = page.oldest_first().into_iter().map(|index| (index, all[index])).collect();
    if !slots.is_empty() {
        lines.push(
            "SLOT  RESETS  MINUTE  PACK 1 MIX  PACK 1 REP  PACK 2 MIX  PACK 2 REP  CRC".to_owned(),
        );
    }
    for &(index, slot) in &slots {
        let (entry, status) = match slot {
            Slot::Blank => {
                lines.push(format!("{:>4}  blank", index + 1));
                continue;
            }
            Slot::Valid(entry) if newest == Some(index) => (entry, "ok, newest"),
            Slot::Valid(entry) => (entry, "ok"),
            Slot::Damaged(entry) => (entry, "BAD"),
        };
        let column = |capacity: MilliampHours| format!("{:>8.1} mAh", capacity.value());
        let capacities: String = Pack::ALL
            .iter()
            .flat_map(|&pack| [entry.mixed_capacity(pack), entry.capacity(pack)])
            .map(column)
            .collect();
        let estimated = if entry.is_estimated() && status != "BAD" { ", estimated" } else { "" };
        lines.push(format!(
            "{:>4}  {:>6}  {:>6}{capacities}  {status}{estimated}",
            index + 1,
            entry.resets(),
            entry.minute()
        ));
    }
    for spoiled in page.spoiled_pages() {
        lines.push(format!("Page {} has a bad header, so its entries count as bad.", spoiled + 1));
    }
    let damaged = slots.iter().filter(|(_, slot)| matches!(slot, Slot::Damaged(_))).count();
    lines.push(format!(
        "{} of {} slots used, {damaged} with a bad CRC.",
        slots.len(),
        page.capacity()
    ));
    lines
}
