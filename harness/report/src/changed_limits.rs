//! How the limits of a run differ from the built-in ones.

use std::collections::BTreeSet;

use batt_core::record::LimitDifference;

use crate::Report;

pub(super) const HEADING: &str = "Limits that differ from the built-in ones";
pub(super) const COLUMNS: [&str; 4] = ["Limit or figure", "Built-in", "Used", "Source given"];

impl Report {
    /// A row for each difference, under [`COLUMNS`].
    pub(super) fn changed_limits(&self) -> Vec<[String; 4]> {
        let files = self.records().filter_map(|record| record.limits_file.as_ref());
        let row = |LimitDifference { name, built_in, used, source }: &LimitDifference| {
            [name, built_in, used, source].map(String::clone)
        };
        let mut seen = BTreeSet::new();
        let rows = files.flat_map(|file| &file.differences).map(row);
        rows.filter(|row| seen.insert(row.clone())).collect()
    }

    /// Names the limits file, if any run was given one.
    pub(super) fn limits_file(&self) -> Option<String> {
        let name = &self.records().find_map(|record| record.limits_file.as_ref())?.name;
        let differing = match self.changed_limits().len() {
            0 => "none differs".into(),
            1 => "1 differs".into(),
            count => format!("{count} differ"),
        };
        Some(format!("{name} (of its limits and figures, {differing} from the built-in ones)"))
    }
}
