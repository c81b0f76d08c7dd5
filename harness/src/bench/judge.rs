//! Judging readings against limits, and a test by its readings.

use std::sync::Arc;

use crate::logs::Item;
use crate::record::{Measurement, Plot, Verdict};
use crate::units::Quantity;
use crate::{Bench, BenchError, Limit, Limits, Outcome, Reading, printable};

pub(crate) struct Judge {
    pub limits: Arc<Limits>,
    /// What the test is doing, as the start of a sentence.
    pub step: String,
    pub measurements: Vec<Measurement>,
    pub plots: Vec<Plot>,
    /// Each measurement that missed and counts, and its sentence.
    misses: Vec<(Verdict, String)>,
}

impl Judge {
    pub fn new(limits: Arc<Limits>) -> Self {
        Self {
            limits,
            step: "Opened the bench".into(),
            measurements: Vec::new(),
            plots: Vec::new(),
            misses: Vec::new(),
        }
    }

    /// Forgets the last test.
    pub fn clear(&mut self) {
        *self = Self::new(self.limits.clone());
    }

    fn limit<Q: Quantity>(&self, path: &str) -> Result<(&str, &Limit), BenchError> {
        match self.limits.find(path) {
            Some(found) if found.1.unit == Q::UNIT => Ok(found),
            Some((_, limit)) => {
                Err(BenchError::Test(format!("{path} is in {:?}, not {:?}", limit.unit, Q::UNIT)))
            }
            None => Err(BenchError::Test(format!("the limits file has no {path}"))),
        }
    }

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
            advisory,
        };
        tracing::info!(measurement.name, value = measurement.describe_value(), %verdict);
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
        self.measurements.push(measurement);
        Ok(verdict)
    }

    /// The test's verdict, and for any but a pass, the sentence that explains it.
    pub fn conclude(&self, outcome: Outcome, requirements: &[&str]) -> (Verdict, Option<String>) {
        let step = &self.step;
        // An advisory counts only for a requirement that has nothing else.
        let measured = |id: &str| {
            let counts = |m: &Measurement| !m.advisory || self.limits.is_all_advisory(id);
            self.measurements.iter().any(|m| m.requirement == id && counts(m))
        };
        let ending = match outcome {
            Err(stop) => Some((stop.verdict(), format!("{step}: {stop}"))),
            Ok(()) if !self.misses.is_empty() => None,
            Ok(()) => (requirements.iter().find(|id| !measured(id)))
                .map(|id| (Verdict::Error, format!("The test measured nothing for {id}"))),
        };
        // Of equally bad misses, the first.
        let worst = self.misses.iter().rev().max_by_key(|(verdict, _)| *verdict);
        let missed = worst.map(|(verdict, sentence)| match self.misses.len() {
            1 => (*verdict, sentence.clone()),
            count => (*verdict, format!("{sentence} (and {} more)", count - 1)),
        });
        let both = missed.into_iter().chain(ending).reduce(|(a, first), (b, then)| {
            (
                a.max(b),
                format!(
                    "{first}; then {}",
                    then.strip_prefix(&format!("{step}: ")).unwrap_or(&then)
                ),
            )
        });
        both.map_or((Verdict::Pass, None), |(verdict, text)| (verdict, Some(printable(&text))))
    }
}

impl Bench {
    /// Says what the test does next, in the past tense: "Raised pack 1 cell 2 while charging". Any
    /// failure until the next step begins with these words.
    pub fn step(&mut self, done: impl Into<String>) {
        self.judge.step = done.into();
        tracing::info!(time = ?self.now(), "{}", self.judge.step);
        _ = self.link.logs.fixture(self.link.now(), &format!("# {}", self.judge.step));
        self.link.tell(|| Item::Info(self.judge.step.clone()));
    }

    /// Adds something that a reviewer should know to the test's record.
    pub fn note(&mut self, text: impl Into<String>) {
        self.notes.push(text.into());
    }

    /// Records a reading and judges it by a limit such as `PROT-1.detect`. A miss does not end the
    /// test. Returns whether the reading passed.
    pub fn check<Q: Quantity>(
        &mut self,
        name: impl Into<String>,
        reading: Reading<Q>,
        limit: &str,
    ) -> Outcome<bool> {
        let verdict = self.judge.check(name.into(), reading, limit)?;
        if let Some(measurement) = self.judge.measurements.last() {
            self.link.tell(|| Item::Measured(Box::new(measurement.clone())));
        }
        Ok(verdict == Verdict::Pass)
    }

    /// Whether an exact value is within a limit. Nothing is recorded.
    pub(crate) fn allows<Q: Quantity>(&self, value: Q, limit: &str) -> Outcome<bool> {
        let Limit { min, max, .. } = *self.judge.limit::<Q>(limit)?.1;
        Ok(Verdict::of(value.value(), 0.0, None, min, max) == Verdict::Pass)
    }

    /// A limit's lower bound, for a stimulus that must follow the limits file.
    pub fn limit_min<Q: Quantity>(&self, limit: &str) -> Outcome<Q> {
        bound(self.judge.limit::<Q>(limit)?.1.min, limit, "min")
    }

    /// A limit's upper bound.
    pub fn limit_max<Q: Quantity>(&self, limit: &str) -> Outcome<Q> {
        bound(self.judge.limit::<Q>(limit)?.1.max, limit, "max")
    }
}

fn bound<Q: Quantity>(value: Option<f64>, limit: &str, which: &str) -> Outcome<Q> {
    Ok(Q::from_value(value.ok_or_else(|| BenchError::Test(format!("{limit} has no {which}")))?))
}
