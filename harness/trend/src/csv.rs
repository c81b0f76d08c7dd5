//! Every value as a row of CSV.

use std::io::{self, Write};

use batt_core::{Bound, Verdict, printable};

use crate::series::{Point, Trend};

const HEADING: &str = "requirement,test,measurement,nth,unit,started,run,stage,firmware_sha256,card,simulated,value,uncertainty,bound,min,max,advisory,verdict,mark\n";

/// Text that a spreadsheet takes neither for a formula nor for two cells.
fn cell(text: &str) -> String {
    let guard = if text.trim_start().starts_with(['=', '+', '-', '@']) { "'" } else { "" };
    let text = format!("{guard}{}", printable(text));
    if text.contains([',', '"', ';']) { format!("\"{}\"", text.replace('"', "\"\"")) } else { text }
}

/// The columns from `bound` to `verdict`.
fn judgement(point: &Point) -> String {
    let bound = match point.bound {
        Some(Bound::AtLeast) => "at_least",
        Some(Bound::AtMost) => "at_most",
        None => "",
    };
    let [min, max] =
        point.limits.map(|limit| limit.map(|limit| limit.to_string()).unwrap_or_default());
    format!(",{bound},{min},{max},{},{},", point.advisory, point.verdict)
}

impl Trend {
    /// Writes a row for each value: each measurement in turn, from its oldest.
    pub fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        let runs = self.runs.iter().map(|run| {
            let [id, stage] = [&run.id, run.stage.as_deref().unwrap_or_default()].map(cell);
            let firmware = cell(&format!("{:.12}", run.firmware));
            format!("{},{id},{stage},{firmware},", run.started.strftime("%FT%TZ"))
        });
        let cards =
            self.cards.iter().map(|card| format!("{},{},", cell(&card.name), card.is_simulated));
        let (runs, cards): (Vec<_>, Vec<_>) = (runs.collect(), cards.collect());
        let (marks, mut rows) = (self.marks(), Vec::from(HEADING));
        for (place, series) in self.series.iter().enumerate() {
            let [requirement, test, name] =
                [&series.requirement, &series.test, &series.name].map(|text| cell(text));
            let unit = serde_json::to_value(series.unit)?;
            let start = format!(
                "{requirement},{test},{name},{},{},",
                series.nth,
                unit.as_str().unwrap_or_default()
            );
            let own: Vec<_> = marks.iter().filter(|mark| mark.series == place).collect();
            // Most rows end as the one before did.
            let (mut judged, mut end) = ((None, [None; 2], false, Verdict::Skipped), String::new());
            for point in &series.points {
                for text in [&start, &runs[point.run], &cards[point.card]] {
                    rows.extend(text.as_bytes());
                }
                write!(rows, "{:?},{:?}", point.value, point.uncertainty)?;
                let now = (point.bound, point.limits, point.advisory, point.verdict);
                if std::mem::replace(&mut judged, now) != now || end.is_empty() {
                    end = judgement(point);
                }
                rows.extend(end.as_bytes());
                let words =
                    own.iter().filter(|mark| mark.card == point.card).map(|mark| mark.word());
                for (place, word) in words.enumerate() {
                    rows.extend(&b" "[..place.min(1)]);
                    rows.extend(word.as_bytes());
                }
                rows.push(b'\n');
            }
            out.write_all(&rows)?;
            rows.clear();
        }
        out.write_all(&rows)
    }
}
