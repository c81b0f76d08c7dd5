//! The findings as a file for `--set @FILE`.

use super::findings::{Correlation, Finding};
use super::value::Value;

impl Correlation {
    /// `heading` becomes the first comments. A key that was not read is left to the seed.
    pub fn settings(&self, heading: &[String]) -> String {
        let mut lines: Vec<_> = heading.iter().map(|line| format!("# {line}")).collect();
        lines.push(String::new());
        lines.extend(self.findings.iter().map(Finding::setting));
        lines.push(String::new());
        lines.extend(self.seen.iter().map(|(subject, what)| format!("# {subject}: {what}")));
        lines.join("\n") + "\n"
    }
}

impl Finding {
    fn setting(&self) -> String {
        let key = self.key;
        let value = match &self.value {
            Ok(value) => *value,
            Err(why) => return format!("# {key} was not read: {why}"),
        };
        let (shown, standing) = (value.show(self.unit()), self.standing().word());
        let remark = format!("{shown}, {standing}: the twin draws {}", self.drawn_from());
        match self.for_the_twin(value) {
            Some(number) => format!("{:<38} # {remark}", format!("{key}={number}{}", key.unit())),
            None => format!("# {key} is beyond what the twin can model: {remark}"),
        }
    }

    /// To five figures, if the twin can take a number that the reading allows.
    fn for_the_twin(&self, value: Value) -> Option<f64> {
        let (least, most) = self.key.range().into_inner();
        let number: f64 = format!("{:.4e}", value.best().clamp(least, most)).parse().ok()?;
        let fits = !self.key.unit().is_empty() || number.fract() == 0.0;
        (fits && value.overlaps((least, most))).then_some(number)
    }
}
