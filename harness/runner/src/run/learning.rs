//! A learning run, as one test in a record.

use batt_core::BenchError;
use batt_core::record::TestRecord;
use batt_oresat::learn::{Learning, News};

use super::{Claim, Run};

impl Run {
    /// Records that every requirement of this run rests on the one learning test.
    pub fn of_learning(self) -> Self {
        self.of_tests(|_| vec![Learning::NAME.to_owned()])
    }
}

impl Claim<'_> {
    /// Cycles the packs and adds the result to the record.
    pub fn learn(
        &self,
        learning: &Learning,
        tell: &dyn Fn(News),
    ) -> Result<TestRecord, BenchError> {
        let on_twin = self.target.serial().is_none();
        let requirements: Vec<_> =
            self.run.header().requirements.iter().map(|r| r.id.as_str()).collect();
        self.record(Learning::NAME, &requirements, async |bench, version| {
            learning.perform(bench, version, on_twin, tell).await
        })
    }
}
