//! An acceptance stage, as one test in a record.

use batt_core::record::TestRecord;
use batt_core::{BenchError, Limits};
use batt_oresat::accept::{Accepting, Entries};
use batt_oresat::learn::News;
use batt_twin::Key;

use super::target::Place;
use super::{Claim, Run, Target};

impl Run {
    pub(crate) fn limits(&self) -> &Limits {
        &self.limits
    }

    /// Records the stage, and the requirements that its one test verifies.
    pub(crate) fn of_acceptance(self, accepting: &Accepting) -> Self {
        let mut run = self.of_tests(|_| vec![Accepting::NAME.to_owned()]);
        let mut verified = run.limits.requirements().iter().map(|each| accepting.verifies(each));
        run.store.header.requirements.retain(|_| verified.next() == Some(true));
        run.store.header.acceptance = Some(accepting.acceptance.clone());
        run
    }
}

impl Target {
    /// What the twin's model of an operator would enter. A rig's card has no such thing.
    pub(crate) fn twins_entries(&self) -> Option<Entries> {
        let Place::Twin(config) = &self.place else { return None };
        let ambient = Key::all(None).find(|key| key.to_string() == "ambient")?;
        Some(Entries::of_the_twin(config.0.true_value(ambient)))
    }
}

impl Claim<'_> {
    /// Runs the stage and adds it to the record.
    pub(crate) fn accept(
        &self,
        accepting: &Accepting,
        tell: &dyn Fn(News),
    ) -> Result<TestRecord, BenchError> {
        let on_twin = self.target.serial().is_none();
        let requirements: Vec<_> =
            self.run.header().requirements.iter().map(|r| r.id.as_str()).collect();
        let mut found = accepting.acceptance.clone();
        let test = self.record(Accepting::NAME, &requirements, async |bench, version| {
            accepting.perform(bench, (&mut found, version), on_twin, tell).await
        })?;
        self.run.store.update(|record| record.acceptance = Some(found)).map(|()| test)
    }
}
