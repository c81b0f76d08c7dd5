//! Tests that ended in the same way, so that a reader meets each way once.

use batt_core::record::TestRecord;

use crate::Report;
use crate::text::joined;

/// Tests that ended alike.
#[derive(Debug)]
pub struct Alike<'a> {
    /// The one that stands for them all.
    pub first: &'a TestRecord,
    rest: Vec<&'a TestRecord>,
}

impl Alike<'_> {
    /// A sentence that names the others, if there are any.
    pub fn others(&self) -> Option<String> {
        let titles = joined(self.rest.iter().map(|test| test.title()));
        (!self.rest.is_empty()).then(|| format!("{} more alike: {titles}.", self.rest.len()))
    }
}

/// The first limit missed and what ended the test, whatever the test was doing, on whichever pack or cell, and by however much.
fn kind(test: &TestRecord) -> (Option<String>, Option<String>) {
    let reason = test.reason.as_deref().unwrap_or_default();
    let Some(missed) = test.failures().first().and_then(|failure| failure.measurement) else {
        return (None, Some(kind_of_ending(reason)));
    };
    let limit = format!("{} {}", missed.requirement, missed.limit.as_ref().unwrap_or(&missed.name));
    (Some(limit), reason.split_once("; then ").map(|(_, ending)| kind_of_ending(ending)))
}

fn kind_of_ending(reason: &str) -> String {
    // Where a core has stopped is the cause, and what the test was waiting for is not.
    if let Some((_, place)) = reason.split_once("and found the core ") {
        let words = place.split(' ').filter(|word| !word.starts_with("0x"));
        return words.filter_map(|word| word.split("+0x").next()).collect();
    }
    let missed = reason.split_once(": expected ").map_or(reason, |(_, missed)| missed);
    missed.chars().filter(|c| !c.is_ascii_digit()).collect()
}

/// Groups tests that did not pass, in the order in which each kind first comes.
pub fn alike<'a>(tests: impl IntoIterator<Item = &'a TestRecord>) -> Vec<Alike<'a>> {
    let (mut groups, mut places) = (Vec::<Alike<'a>>::new(), std::collections::BTreeMap::new());
    for test in tests {
        let place = *places.entry((test.verdict, kind(test))).or_insert(groups.len());
        match groups.get_mut(place) {
            Some(group) => group.rest.push(test),
            None => groups.push(Alike { first: test, rest: Vec::new() }),
        }
    }
    groups
}

impl Report {
    /// Each kind of failure once, if that is shorter than a list of them all.
    pub(super) fn alike_lines(&self) -> Vec<String> {
        let attempts = self.attempts();
        let failed = attempts.iter().map(|(_, attempt)| attempt);
        let failed = failed.filter(|attempt| !attempt.unwaived_failures(self.today).is_empty());
        let groups = alike(failed.map(|attempt| &attempt.test));
        if groups.iter().all(|group| group.rest.is_empty()) {
            return Vec::new();
        }
        let lines = |group: &Alike<'_>| {
            let why = self.wording.reason(group.first).unwrap_or("it failed".into());
            let others = group.others().map(|others| format!(" {others}"));
            [format!("{}: {why}.", group.first.title())].into_iter().chain(others)
        };
        groups.iter().flat_map(lines).collect()
    }
}
