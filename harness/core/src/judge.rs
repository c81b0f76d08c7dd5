//! Judging readings against limits, and a test by its readings.

use std::sync::Arc;

use crate::record::{Autosave, Handling, Measurement, Plot, TestRecord};
use crate::units::{Quantity, Unit};
use crate::{BenchError, Limit, Limits, Outcome, Reading, Stop, Verdict, printable};

/// Collects the measurements of one test, and gives the test its verdict.
pub struct Judge {
    /// What readings are judged by.
    pub limits: Arc<Limits>,
    /// What the test is doing, as the start of a sentence.
    pub step: String,
    /// What the test has measured, in order.
    pub measurements: Vec<Measurement>,
    /// What the test has plotted, in order.
    pub plots: Vec<Plot>,
    /// Each measurement that missed and counts, and its sentence.
    misses: Vec<(Verdict, String)>,
    /// The failure that ended the procedure, in case putting the card back is then cut short.
    ending_failure: Option<String>,
    /// What the harness has done to the card in this test.
    pub handling: Handling,
    /// Saves a failure as soon as it is found, if the test is being recorded.
    pub autosave: Option<Autosave>,
}

impl Judge {
    /// For a test that has measured nothing yet.
    pub fn new(limits: Arc<Limits>) -> Self {
        Self {
            limits,
            step: "Opened the bench".into(),
            measurements: Vec::new(),
            plots: Vec::new(),
            misses: Vec::new(),
            ending_failure: None,
            handling: Handling::default(),
            autosave: None,
        }
    }

    /// Forgets the last test.
    pub fn clear(&mut self) {
        *self = Self::new(self.limits.clone());
    }

    /// The limit at a path such as `PROT-1.detect`, and its requirement's id. It is an error if
    /// there is none, or if its unit is not that of `Q`.
    pub fn limit<Q: Quantity>(&self, path: &str) -> Result<(&str, &Limit), BenchError> {
        match self.limits.find(path) {
            Some(found) if found.1.unit == Q::UNIT => Ok(found),
            Some((_, limit)) => {
                Err(BenchError::Limit(format!("{path} is in {:?}, not {:?}", limit.unit, Q::UNIT)))
            }
            None => Err(BenchError::Limit(format!("the limits file has no {path}"))),
        }
    }

    /// Records a reading under `name`, and judges it by the limit at `path`.
    pub fn check<Q: Quantity>(
        &mut self,
        name: String,
        reading: Reading<Q>,
        path: &str,
    ) -> Result<Verdict, BenchError> {
        let (requirement, &Limit { min, max, unit, advisory, .. }) = self.limit::<Q>(path)?;
        let (value, uncertainty, bound) =
            (reading.value.value(), reading.uncertainty.value(), reading.bound);
        let verdict = Verdict::of(value, uncertainty, bound, min, max);
        if verdict == Verdict::Error {
            return Err(BenchError::Test(format!("{name} is not a number")));
        }
        let is_an_answer = [0.0, 1.0].contains(&value) && uncertainty == 0.0 && bound.is_none();
        if unit == Unit::YesNo && !is_an_answer {
            return Err(BenchError::Test(format!("{name} is neither yes nor no")));
        }
        let requirement = requirement.to_owned();
        let measurement = Measurement {
            name,
            value,
            unit,
            uncertainty,
            bound,
            min,
            max,
            verdict,
            requirement,
            limit: path.split_once('.').map(|(_, name)| name.to_owned()),
            advisory,
        };
        let had_failed = self.has_failed();
        if verdict != Verdict::Pass && !advisory {
            let Measurement { name, requirement, .. } = &measurement;
            let (limits, seen) = (measurement.describe_limits(), measurement.describe_value());
            let doubt =
                if verdict == Verdict::Fail { "" } else { ", which is too near the limit to call" };
            self.misses.push((
                verdict,
                format!(
                    "{}: expected {name} to be {limits} ({requirement}), saw {seen}{doubt}",
                    self.step
                ),
            ));
        }
        self.measurements.push(measurement.clone());
        if verdict == Verdict::Fail && !advisory {
            self.save(!had_failed);
        }
        tracing::info!(measurement.name, value = measurement.describe_value(), %verdict);
        Ok(verdict)
    }

    fn has_failed(&self) -> bool {
        self.ending_failure.is_some() || self.misses.iter().any(|miss| miss.0 == Verdict::Fail)
    }

    /// Makes a failure that ended the procedure stand, whatever happens while the bench closes.
    pub fn keep_failure(&mut self, stop: &Stop) {
        let had_failed = self.has_failed();
        self.ending_failure = Some(format!("{}: {stop}", self.step));
        self.save(!had_failed);
    }

    /// Saves what stays if the process is killed now.
    pub fn save(&self, wait: bool) {
        if let Some(autosave) = &self.autosave {
            let killed = autosave.begun.reason.clone().map(|why| (Verdict::Aborted, why));
            autosave.save(self.record(autosave.begun.clone(), killed), wait);
        }
    }

    /// The test's verdict, and for any but a pass, the sentence that explains it.
    pub fn conclude(&self, outcome: Outcome, requirements: &[&str]) -> (Verdict, Option<String>) {
        self.verdict(self.ending(&outcome, requirements))
    }

    /// `begun`, with all that the test found.
    pub fn write_up(&self, begun: TestRecord, outcome: &Outcome) -> TestRecord {
        let requirements: Vec<_> = begun.requirements.iter().map(String::as_str).collect();
        let ending = self.ending(outcome, &requirements);
        self.record(begun, ending)
    }

    fn record(&self, begun: TestRecord, ending: Option<(Verdict, String)>) -> TestRecord {
        let stopped_by = ending.as_ref().map(|(verdict, _)| *verdict);
        let (verdict, reason) = self.verdict(ending);
        TestRecord {
            verdict,
            reason,
            stopped_by,
            failed_first: self.ending_failure.is_some() && stopped_by != Some(Verdict::Fail),
            handling: Some(self.handling),
            measurements: self.measurements.clone(),
            plots: self.plots.iter().filter(|plot| !plot.traces.is_empty()).cloned().collect(),
            ..begun
        }
    }

    /// What stopped the test short, if anything did.
    fn ending(&self, outcome: &Outcome, requirements: &[&str]) -> Option<(Verdict, String)> {
        // An advisory counts only for a requirement that has nothing else.
        let measured = |id: &str| {
            let counts = |m: &Measurement| !m.advisory || self.limits.is_all_advisory(id);
            self.measurements.iter().any(|m| m.requirement == id && counts(m))
        };
        match outcome {
            Err(stop) => Some((stop.verdict(), format!("{}: {stop}", self.step))),
            Ok(()) if !self.misses.is_empty() => None,
            Ok(()) => (requirements.iter().find(|id| !measured(id)))
                .map(|id| (Verdict::Error, format!("The test measured nothing for {id}"))),
        }
    }

    fn verdict(&self, ending: Option<(Verdict, String)>) -> (Verdict, Option<String>) {
        // Of equally bad misses, the first.
        let worst = self.misses.iter().rev().max_by_key(|(verdict, _)| *verdict);
        let missed = worst.map(|(verdict, sentence)| match self.misses.len() {
            1 => (*verdict, sentence.clone()),
            count => (*verdict, format!("{sentence} (and {} more)", count - 1)),
        });
        let failed = self.ending_failure.clone().map(|sentence| (Verdict::Fail, sentence));
        let ending = ending.filter(|(verdict, _)| failed.is_none() || *verdict != Verdict::Fail);
        let step = format!("{}: ", self.step);
        let all = missed.into_iter().chain(failed).chain(ending).reduce(|(a, first), (b, then)| {
            let verdict = if a == Verdict::Fail { a } else { a.max(b) };
            (verdict, format!("{first}; then {}", then.strip_prefix(&step).unwrap_or(&then)))
        });
        all.map_or((Verdict::Pass, None), |(verdict, text)| (verdict, Some(printable(&text))))
    }
}
