//! What became of each waiver, and the failures that it covers.

use batt_core::record::Waiver;
use batt_core::{Verdict, printable};

use crate::Report;
use crate::assess::Row;
use crate::standing::Status;

impl Report {
    /// A line for each failure or skip that a waiver is for, expired or not.
    fn covered_by(&self, waiver: &Waiver) -> Vec<String> {
        let mut lines = Vec::new();
        for (title, attempt) in self.attempts() {
            let lent = self.as_lent(waiver, &attempt.test);
            let Some(waiver) = lent.as_ref().filter(|lent| attempt.waivers.contains(lent)) else {
                continue;
            };
            let (test, alone) = (&attempt.test, std::slice::from_ref(waiver));
            let failures = test.failures().into_iter().filter(|failure| waiver.covers(failure));
            lines.extend(
                failures.map(|failure| format!("{title}: {}", self.wording.failure(&failure))),
            );
            if test.verdict == Verdict::Skipped
                && test.requirements.contains(&waiver.requirement)
                && test.is_excused(&waiver.requirement, alone, waiver.expires)
            {
                lines.push(format!("{title}: skipped"));
            }
        }
        lines.extend(self.gauges_covered_by(waiver));
        lines
    }

    fn is_needless(&self, matrix: &[Row<'_>], waiver: &Waiver) -> bool {
        let mut rows = (matrix.iter())
            .filter(|row| row.requirement.id == waiver.requirement)
            .filter(|row| waiver.is_for(self.flight_serial().or(row.card)))
            .peekable();
        rows.peek().is_some() && rows.all(|row| row.status == Status::Pass)
    }

    /// A sentence on each waiver, which says first whether it was applied, or is expired, needless
    /// or unused. After an applied one comes an indented line for each failure that it covers.
    pub fn waiver_lines(&self) -> Vec<String> {
        let (matrix, mut lines) = (self.matrix(), Vec::new());
        for waiver @ Waiver { reason, approver, expires, .. } in &self.waivers {
            let covered =
                if waiver.holds_on(self.today) { self.covered_by(waiver) } else { Vec::new() };
            let state = match covered.len() {
                _ if !waiver.holds_on(self.today) => "EXPIRED",
                1.. => "applied",
                0 if self.is_needless(&matrix, waiver) => "NEEDLESS",
                0 => "UNUSED",
            };
            let scope = waiver.describe_scope();
            lines.push(format!(
                "Waiver {state}: {scope}, approved by {approver} until {expires}: {reason}"
            ));
            lines.extend(covered.into_iter().map(|line| format!("  It covers {line}")));
        }
        lines.iter().map(|line| printable(line)).collect()
    }
}
