//! A suite's sentences for its measurements, found by a measurement's name.

use std::collections::BTreeMap;

use batt_core::InputError;
use batt_core::input::TomlFile;
use batt_core::record::{Failure, Measurement, TestRecord};
use serde::Deserialize;

use crate::sentence::{self, Piece, pieces};

/// In a pattern, these stand for any whole number.
const NUMBERS: [&str; 2] = ["n", "m"];

/// Comes between what a test measured, and what it was doing then.
pub(super) const CONTEXT: &str = "Context: ";

/// Each part of a name that a pattern left open, and its words.
type Found<'a> = Vec<(&'a str, &'a str)>;

/// The text of a wording file. With none, a measurement goes by its name.
#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Wording {
    /// By a list's name, the words for each part of a measurement's name.
    #[serde(default)]
    words: BTreeMap<String, BTreeMap<String, String>>,
    /// By the letters of a requirement's id, the sentence for each pattern of names.
    #[serde(default)]
    sentences: BTreeMap<String, BTreeMap<String, String>>,
}

impl Wording {
    /// Refuses a file in which a pattern or a sentence names something that it cannot have.
    pub fn parse(origin: &str, text: &str) -> Result<Self, InputError> {
        let wording: Self = TomlFile { origin, text }.parse()?;
        for (pattern, template) in wording.sentences.values().flatten() {
            let open = |text| pieces(text).filter_map(Piece::open);
            let is_a_list =
                |name: &&str| NUMBERS.contains(name) || wording.words.contains_key(*name);
            let is_known =
                |name: &&str| sentence::is_own(name) || open(pattern).any(|n| n == *name);
            let unknown = open(pattern).find(|name| !is_a_list(name));
            if let Some(name) = unknown.or_else(|| open(template).find(|name| !is_known(name))) {
                let line = text.lines().position(|line| line.contains(pattern)).unwrap_or(0);
                let cause = format!("`{pattern}` has no words for `{{{name}}}`");
                return Err(InputError::new(origin, cause).at_line(line + 1));
            }
        }
        Ok(wording)
    }

    fn fit<'a>(&'a self, pattern: &'a str, name: &'a str) -> Option<Found<'a>> {
        let Some((literal, rest)) = pattern.split_once('{') else {
            return (pattern == name).then(Vec::new);
        };
        let (name, (list, rest)) = (name.strip_prefix(literal)?, rest.split_once('}')?);
        let then = |part: &str, words: &'a str| {
            let mut found = self.fit(rest, name.strip_prefix(part)?)?;
            found.push((list, words));
            Some(found)
        };
        if NUMBERS.contains(&list) {
            let digits = &name[..name.bytes().take_while(u8::is_ascii_digit).count()];
            return then(digits, digits).filter(|_| !digits.is_empty());
        }
        self.words.get(list)?.iter().find_map(|(part, words)| then(part, words))
    }

    fn find<'a>(&'a self, m: &'a Measurement) -> Option<(&'a str, Found<'a>)> {
        let patterns = self.sentences.get(m.requirement.split('-').next()?)?;
        let exact = patterns.get(&m.name).map(|template| (template.as_str(), Vec::new()));
        let fitting = |(pattern, template): (&'a String, &'a String)| {
            Some((template.as_str(), self.fit(pattern, &m.name)?))
        };
        exact.or_else(|| patterns.iter().find_map(fitting))
    }

    /// Such as `Pack 1 lost 1660 mAh across a power cycle`, if there are words for it.
    pub fn seen(&self, m: &Measurement) -> Option<String> {
        self.find(m).map(|(template, found)| sentence::seen(template, &found, m))
    }

    /// The same, and then what is allowed.
    pub fn judged(&self, m: &Measurement) -> Option<String> {
        self.find(m).map(|(template, found)| sentence::judged(template, &found, m))
    }

    /// With the name after it, which a waiver needs.
    pub(crate) fn named(&self, m: &Measurement) -> Option<String> {
        self.judged(m).map(|sentence| format!("{sentence} ({})", m.name))
    }

    pub(crate) fn failure(&self, failure: &Failure<'_>) -> String {
        let worded = failure.measurement.and_then(|m| self.named(m));
        let ending = || self.reason(failure.test).filter(|_| failure.measurement.is_none());
        worded.or_else(ending).unwrap_or_else(|| failure.describe())
    }

    /// A test's stored reason. If that tells of a measurement, its sentence comes first.
    pub(crate) fn reason(&self, test: &TestRecord) -> Option<String> {
        let reason = test.reason.as_ref()?;
        let reworded = test.measurements.iter().find_map(|m| {
            let (step, rest) = reason.split_once(&format!(": expected {} to be ", m.name))?;
            let (limits, seen) = (m.describe_limits(), m.describe_value());
            let rest = rest.strip_prefix(&format!("{limits} ({}), saw {seen}", m.requirement))?;
            let (rest, ending) = rest.split_at(rest.find("; then ").unwrap_or(rest.len()));
            let rest = rest.replace(" (and ", ", and ").replace(" more)", " more missed");
            Some(format!("{}{rest}. {CONTEXT}{step}{ending}", self.named(m)?))
        });
        Some(reworded.unwrap_or_else(|| reason.clone()))
    }
}
