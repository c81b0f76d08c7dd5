//! The separate failures within one attempt at a test, and whether waivers cover them.

use jiff::civil::Date;

use super::waiver::is_any_or;
use super::{Accepted, Measurement, TestRecord, Waiver};
use crate::Verdict;

/// One way in which a card failed one requirement.
#[derive(Clone, Copy, Debug)]
pub struct Failure<'a> {
    /// The attempt that failed.
    pub test: &'a TestRecord,
    /// The requirement's id.
    pub requirement: &'a str,
    /// `None` if the card did not respond, or did not do what the test needed in order to go on.
    pub measurement: Option<&'a Measurement>,
}

impl Failure<'_> {
    /// Whether one of these waivers covers it on this day.
    pub fn is_waived(&self, waivers: &[Waiver], day: Date) -> bool {
        waivers.iter().any(|waiver| waiver.holds_on(day) && waiver.covers(self))
    }

    /// What was seen, without the test's name.
    pub fn describe(&self) -> String {
        let Some(m) = self.measurement else {
            return self.test.reason.clone().unwrap_or_else(|| "it failed".into());
        };
        format!("{} is {}, and should be {}", m.name, m.describe_value(), m.describe_limits())
    }
}

impl Accepted {
    /// The whole uncertainty interval must be inside, as for a pass.
    fn includes(&self, m: &Measurement) -> bool {
        let (min, max) = (self.min.or(m.min), self.max.or(m.max));
        m.unit == self.unit
            && Verdict::of(m.value, m.uncertainty, m.bound, min, max) == Verdict::Pass
    }
}

impl Waiver {
    /// Whether it is for this failure, expired or not.
    pub fn covers(&self, failure: &Failure<'_>) -> bool {
        let Failure { test, requirement, measurement } = *failure;
        self.requirement == requirement
            && self.is_for(test.card.as_deref())
            && is_any_or(&self.test, Some(&test.name))
            && is_any_or(&self.measurement, measurement.map(|m| m.name.as_str()))
            && self.accepts.is_none_or(|accepted| measurement.is_some_and(|m| accepted.includes(m)))
    }
}

impl TestRecord {
    fn counted(&self, verdict: Verdict) -> impl Iterator<Item = &Measurement> {
        self.measurements.iter().filter(move |m| m.verdict == verdict && !m.advisory)
    }

    /// Gives a stored test the verdict that it would get today. A record may hold a failed
    /// measurement under the verdict `error` or `aborted`, and may have no `stopped_by`.
    pub fn with_failure_standing(mut self) -> Self {
        let measured_a_failure = self.counted(Verdict::Fail).next().is_some();
        let went_on_to_stop = self.reason.as_ref().is_some_and(|why| why.contains("; then "));
        self.stopped_by = self.stopped_by.or(match self.verdict {
            Verdict::Error | Verdict::Aborted => Some(self.verdict),
            Verdict::Fail if went_on_to_stop || !measured_a_failure => Some(Verdict::Fail),
            _ => None,
        });
        if measured_a_failure {
            self.verdict = Verdict::Fail;
        }
        self
    }

    /// `error` or `aborted` if the bench or a signal ended it, whatever it had found by then.
    pub fn cut_short(&self) -> Option<Verdict> {
        self.stopped_by.max(Some(self.verdict)).filter(|verdict| *verdict >= Verdict::Error)
    }

    /// Each way in which this attempt failed. Advisories do not count.
    pub fn failures(&self) -> Vec<Failure<'_>> {
        let mut failures: Vec<_> = (self.counted(Verdict::Fail))
            .map(|m| Failure { test: self, requirement: &m.requirement, measurement: Some(m) })
            .collect();
        if self.failed_first
            || self.stopped_by == Some(Verdict::Fail)
            || self.verdict == Verdict::Fail && failures.is_empty()
        {
            failures.extend(self.own_requirements().map(|requirement| Failure {
                test: self,
                requirement,
                measurement: None,
            }));
        }
        failures
    }

    /// A test with no requirement gets one that no waiver can name.
    fn own_requirements(&self) -> impl Iterator<Item = &str> {
        let none = self.requirements.is_empty().then_some("");
        self.requirements.iter().map(String::as_str).chain(none)
    }

    /// Whether a waiver excuses all that this test would have shown of a requirement. It takes a
    /// failure, or a skip, and a waiver that names no measurement.
    pub fn is_excused(&self, requirement: &str, waivers: &[Waiver], day: Date) -> bool {
        let whole = Failure { test: self, requirement, measurement: None };
        waivers.iter().any(|waiver| {
            let concerns =
                self.verdict == Verdict::Fail || self.verdict == Verdict::Skipped && waiver.skipped;
            concerns && waiver.holds_on(day) && waiver.covers(&whole)
        })
    }

    /// Whether it leaves nothing undecided: it passed, or it ran to a failure and all else that it
    /// left open is excused.
    pub fn is_decisive(&self, waivers: &[Waiver], day: Date) -> bool {
        let is_excused = |requirement: &str| self.is_excused(requirement, waivers, day);
        let stopped_early = self.stopped_by.is_some() || self.verdict == Verdict::Skipped;
        self.cut_short().is_none()
            && self.verdict != Verdict::Inconclusive
            && self.counted(Verdict::Inconclusive).all(|m| is_excused(&m.requirement))
            && (!stopped_early || self.own_requirements().all(is_excused))
    }

    /// Whether it failed or was skipped, and on this day waivers cover all of that.
    pub fn is_waived(&self, waivers: &[Waiver], day: Date) -> bool {
        matches!(self.verdict, Verdict::Fail | Verdict::Skipped)
            && self.is_decisive(waivers, day)
            && self.failures().iter().all(|failure| failure.is_waived(waivers, day))
    }
}
