//! What changed from one run to another.

use std::collections::{BTreeMap, BTreeSet};

use batt_core::printable;
use batt_core::record::{Measurement, TestRecord};

use crate::Report;

/// By name, and by which of that name it is.
fn keyed(test: &TestRecord) -> BTreeMap<(&str, usize), &Measurement> {
    let mut counts = BTreeMap::<&str, usize>::new();
    test.measurements
        .iter()
        .map(|m| {
            (
                (
                    m.name.as_str(),
                    *counts.entry(&m.name).and_modify(|count| *count += 1).or_default(),
                ),
                m,
            )
        })
        .collect()
}

fn change(before: Option<&Measurement>, after: Option<&Measurement>) -> Option<String> {
    let (before, after) = match (before, after) {
        (Some(before), Some(after)) => (before, after),
        (Some(before), None) => {
            return Some(format!("was {}, and was not measured again", before.describe_value()));
        }
        (None, after) => {
            return after.map(|after| format!("is new, at {}", after.describe_value()));
        }
    };
    // The two could be of one true value for as long as their intervals touch.
    let moved = (after.value - before.value).abs() > before.uncertainty + after.uncertainty
        || (before.bound, before.unit) != (after.bound, after.unit);
    let verdict = (before.verdict != after.verdict)
        .then(|| format!(", {} -> {}", before.describe_verdict(), after.describe_verdict()));
    let limits = ((before.min, before.max) != (after.min, after.max))
        .then(|| format!(", limits {} -> {}", before.describe_limits(), after.describe_limits()));
    (moved || verdict.is_some() || limits.is_some()).then(|| {
        format!(
            "{} -> {}{}{}",
            before.describe_value(),
            after.describe_value(),
            verdict.unwrap_or_default(),
            limits.unwrap_or_default()
        )
    })
}

impl Report {
    /// A line for each way in which the two runs were set up differently.
    pub fn setup_changes(&self, later: &Self) -> Vec<String> {
        let facts = |report: &Self| {
            let mut facts: BTreeMap<_, _> =
                report.identity().into_iter().filter(|(name, _)| *name != "Tested").collect();
            facts.insert("Limits", format!("sha256 {:.12}", report.header().limits_sha256));
            facts.insert(
                "Bench",
                if report.is_simulated() { "SIMULATED" } else { "not simulated" }.into(),
            );
            facts.extend(report.header().bench.seed.map(|seed| ("Seed", seed.to_string())));
            facts
        };
        let both = [self, later].map(facts);
        let line = |name: &&str| {
            let [before, after] =
                both.each_ref().map(|facts| facts.get(name).map_or("none", String::as_str));
            (before != after).then(|| printable(&format!("{name}: {before} -> {after}")))
        };
        both.iter()
            .flat_map(BTreeMap::keys)
            .collect::<BTreeSet<_>>()
            .into_iter()
            .filter_map(line)
            .collect()
    }

    /// A line for each changed verdict, and under it for each measurement that moved by more than its
    /// uncertainty. Where each run has one card, the two are compared whatever their serials.
    pub fn changes(&self, later: &Self) -> Vec<String> {
        let by_card = self.cards().len() > 1 || later.cards().len() > 1;
        let [before, after] = [self, later].map(|report| {
            report
                .standing_tests()
                .map(|test| (if by_card { test.title() } else { test.name.clone() }, test))
                .collect::<BTreeMap<_, _>>()
        });
        let mut lines = Vec::new();
        for title in before.keys().chain(after.keys()).collect::<BTreeSet<_>>() {
            let tests = [before.get(title), after.get(title)];
            let [was, is] =
                tests.map(|test| test.map_or("not run".into(), |test| test.verdict.to_string()));
            let mut moved = Vec::new();
            if let [Some(first), Some(second)] = tests.map(|test| test.map(|test| keyed(test))) {
                let keys: BTreeSet<_> = first.keys().chain(second.keys()).collect();
                moved.extend(keys.into_iter().filter_map(|key| {
                    Some(format!(
                        "  {}: {}",
                        key.0,
                        change(first.get(key).copied(), second.get(key).copied())?
                    ))
                }));
            }
            if was != is || !moved.is_empty() {
                lines.push(if was == is {
                    format!("{title}: still {is}")
                } else {
                    format!("{title}: {was} -> {}", is.to_uppercase())
                });
                lines.extend(moved);
            }
        }
        lines.iter().map(|line| printable(line)).collect()
    }
}
