//! What a test calls to have its readings judged.

use batt_can::logs::Item;
use batt_core::record::Handling;
use batt_core::units::Quantity;
use batt_core::{BenchError, Limit, Outcome, Reading, Verdict};

use super::GenericBench;

impl GenericBench {
    /// Says what the test does next, in the past tense: "Raised pack 1 cell 2 while charging". Any
    /// failure until the next step begins with these words.
    pub fn step(&mut self, done: impl Into<String>) {
        self.judge.step = done.into();
        tracing::info!(time = ?self.now(), "{}", self.judge.step);
        _ = self.event_loop.logs.fixture(self.event_loop.now(), &format!("# {}", self.judge.step));
        self.event_loop.tell(|| Item::Info(self.judge.step.clone()));
    }

    /// Adds something that a reviewer should know to the test's record.
    pub fn note(&mut self, text: impl Into<String>) {
        self.notes.push(text.into());
    }

    /// Counts something that the harness does to the card.
    pub fn count(&mut self, kind: fn(&mut Handling) -> &mut u32, times: u32) {
        let count = kind(&mut self.judge.handling);
        let is_news = *count == 0 || times > 1;
        *count += times;
        if times > 0 && is_news && self.setup.fixture_serial.is_some() {
            self.judge.save(false);
        }
    }

    /// Records a reading and judges it by a limit such as `PROT-1.detect`. A miss does not end the
    /// test. Returns whether the reading passed.
    pub fn check<Q: Quantity>(
        &mut self,
        name: impl Into<String>,
        reading: Reading<Q>,
        limit: &str,
    ) -> Outcome<bool> {
        self.refuse_if_limited()?;
        let verdict = self.judge.check(name.into(), reading, limit)?;
        if let Some(measurement) = self.judge.measurements.last() {
            self.event_loop.tell(|| Item::Measured(Box::new(measurement.clone())));
        }
        Ok(verdict == Verdict::Pass)
    }

    /// Whether an exact value is within a limit. Nothing is recorded.
    pub fn allows<Q: Quantity>(&self, value: Q, limit: &str) -> Outcome<bool> {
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
