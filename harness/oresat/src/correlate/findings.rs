//! What was read, and how it stands against the twin.

use std::time::Duration;

use batt_core::units::Unit;
use batt_twin::{Key, Spread};

use super::value::Value;

/// One of the twin's keys, and what the card gave for it.
#[derive(Clone, Debug)]
pub struct Finding {
    pub key: Key,
    /// What the twin's seed draws it from.
    pub spread: Spread,
    /// Or why it was not read.
    pub value: Result<Value, String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Standing {
    Inside,
    /// The value is outside the twin's range, but by less than its uncertainty.
    AtTheEdge,
    Outside,
    NotRead,
}

impl Finding {
    pub fn standing(&self) -> Standing {
        let Ok(value) = self.value else { return Standing::NotRead };
        let stretches = self.spread.stretches();
        let is_drawn = |value: Value| stretches.iter().any(|&stretch| value.overlaps(stretch));
        match (is_drawn(Value::exact(value.best())), is_drawn(value)) {
            (true, _) => Standing::Inside,
            (false, true) => Standing::AtTheEdge,
            (false, false) => Standing::Outside,
        }
    }

    pub(super) fn unit(&self) -> Unit {
        Unit::parse_any(&format!("1{}", self.key.unit())).map_or(Unit::Count, |(_, unit)| unit)
    }
}

/// All that one card showed.
#[derive(Clone, Debug)]
pub struct Correlation {
    /// One for each behaviour that the twin's sources leave open.
    pub findings: Vec<Finding>,
    /// The gauges' own words behind the findings, and whatever has no key: a subject, and what was seen.
    pub seen: Vec<(String, String)>,
    pub bench_time: Duration,
}

const NO_METHOD: &str = "there is no way to read it yet";

impl Correlation {
    pub(super) fn new() -> Self {
        let unread = |key: Key| {
            key.spread().map(|spread| Finding { key, spread, value: Err(NO_METHOD.into()) })
        };
        let findings = Key::all(None).filter_map(unread).collect();
        Self { findings, seen: Vec::new(), bench_time: Duration::ZERO }
    }

    pub fn count(&self, standing: Standing) -> usize {
        self.findings.iter().filter(|finding| finding.standing() == standing).count()
    }

    /// `name` is a key, or the end of one for each pack.
    fn named(&mut self, name: &str) -> impl Iterator<Item = &mut Finding> {
        self.findings.iter_mut().filter(move |finding| {
            let key = finding.key.to_string();
            key == name || key.strip_prefix("pack").and_then(|rest| rest.get(2..)) == Some(name)
        })
    }

    pub(super) fn set(&mut self, key: &str, value: Value) {
        self.named(key).for_each(|finding| finding.value = Ok(value));
    }

    pub(super) fn get(&mut self, key: &str) -> Option<Value> {
        self.named(key).find_map(|finding| finding.value.clone().ok())
    }

    /// Gives the reason for each of these that has neither a value nor a reason yet.
    pub(super) fn not_read(&mut self, names: &[&str], why: &str) {
        for name in names {
            for finding in self.named(name) {
                if finding.value.as_ref().is_err_and(|reason| reason == NO_METHOD) {
                    finding.value = Err(why.to_owned());
                }
            }
        }
    }

    pub(super) fn saw(&mut self, subject: impl Into<String>, what: impl Into<String>) {
        self.seen.push((subject.into(), what.into()));
    }
}
