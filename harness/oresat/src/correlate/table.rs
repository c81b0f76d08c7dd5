//! The findings as text, for a terminal.

use super::findings::{Correlation, Finding, Standing};

impl Finding {
    /// What the twin draws from, such as `450 ms to 710 ms` or `0, 7, 8, 9`.
    pub(super) fn drawn_from(&self) -> String {
        let stretches = self.spread.stretches().into_iter();
        let shown = stretches.map(|(low, high)| self.unit().format_limits(Some(low), Some(high)));
        shown.collect::<Vec<_>>().join(", ")
    }
}

impl Standing {
    pub(super) fn word(self) -> &'static str {
        match self {
            Self::Inside => "inside",
            Self::AtTheEdge => "at the edge",
            Self::Outside => "OUTSIDE",
            Self::NotRead => "not read",
        }
    }
}

impl Correlation {
    /// Each key beside the twin's range, what the gauges showed, what was not read, and a count.
    pub fn lines(&self) -> Vec<String> {
        let row = |finding: &Finding| {
            let value =
                finding.value.as_ref().map_or("-".into(), |value| value.show(finding.unit()));
            [finding.key.to_string(), value, finding.drawn_from(), finding.standing().word().into()]
        };
        let header = ["KEY", "THIS CARD", "THE TWIN DRAWS", ""].map(str::to_owned);
        let mut lines =
            aligned([header].into_iter().chain(self.findings.iter().map(row)).collect());

        lines.extend(["".into(), "Seen on the way:".into()]);
        let seen = self.seen.iter().map(|(subject, what)| [format!("  {subject}"), what.clone()]);
        lines.extend(aligned(seen.collect()));

        lines.extend(["".into(), "Not read:".into()]);
        for (why, keys) in self.unread_by_reason() {
            lines.extend([format!("  {}", keys.join(", ")), format!("    {why}.")]);
        }

        let (all, unread) = (self.findings.len(), self.count(Standing::NotRead));
        lines.push(String::new());
        lines.push(format!(
            "Read {} of {all} in {:.1} minutes of bench time. Outside the twin's range: {}.",
            all - unread,
            self.bench_time.as_secs_f64() / 60.0,
            self.count(Standing::Outside)
        ));
        lines
    }

    fn unread_by_reason(&self) -> Vec<(&str, Vec<String>)> {
        let mut reasons: Vec<(&str, Vec<String>)> = Vec::new();
        for Finding { key, value, .. } in &self.findings {
            let Err(why) = value else { continue };
            match reasons.iter_mut().find(|(known, _)| known == why) {
                Some((_, keys)) => keys.push(key.to_string()),
                None => reasons.push((why, vec![key.to_string()])),
            }
        }
        reasons
    }
}

fn aligned<const N: usize>(rows: Vec<[String; N]>) -> Vec<String> {
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max();
    let widths: [usize; N] = std::array::from_fn(|column| width(column).unwrap_or(0));
    let line = |row: &[String; N]| {
        let cells = row.iter().zip(widths).map(|(cell, width)| format!("{cell:width$}"));
        cells.collect::<Vec<_>>().join("  ").trim_end().to_owned()
    };
    rows.iter().map(line).collect()
}
