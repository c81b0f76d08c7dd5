//! One case on one card, from the lock to the record.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use super::plan::Place;
use super::{Case, Run, Target};
use crate::bench::Judge;
use crate::link::Logs;
use crate::record::{TestRecord, Verdict};
use crate::rig::CardLock;
use crate::sim::TwinWires;
use crate::wires::{RigWires, Wires};
use crate::{Bench, BenchError, Outcome};

/// The right to use a card. Other runs wait until it is dropped.
#[derive(Debug)]
pub struct Claim<'a> {
    run: &'a Run,
    target: &'a Target,
    _lock: Option<CardLock>,
}

impl Run {
    /// Makes the run's folder and starts its record, unless another process of the run has.
    pub fn begin(&self) -> Result<(), BenchError> {
        self.store.begin()
    }

    /// Takes a card, waiting for as long as another run has it. `purpose` is what others are told
    /// that we are doing, and `waiting` hears of each holder in turn.
    pub fn claim<'a>(
        &'a self,
        target: &'a Target,
        purpose: &str,
        waiting: &dyn Fn(&str),
    ) -> Outcome<Claim<'a>> {
        let lock = match &target.place {
            Place::Twin(_) => None,
            Place::Rig(card, state_dir) => {
                Some(CardLock::acquire(state_dir, &card.serial, purpose, waiting)?)
            }
        };
        Ok(Claim { run: self, target, _lock: lock })
    }

    /// Records a case as skipped if the card cannot do it.
    pub fn skip(&self, case: &Case, target: &Target) -> Result<Option<TestRecord>, BenchError> {
        let Some(reason) = target.cannot_run(case) else { return Ok(None) };
        let record = TestRecord { reason: Some(reason), ..blank_record(case, target) };
        self.store.add(&record).map(|()| Some(record))
    }
}

fn blank_record(case: &Case, target: &Target) -> TestRecord {
    TestRecord {
        name: case.name().to_owned(),
        card: target.serial().map(str::to_owned),
        verdict: Verdict::Skipped,
        reason: None,
        requirements: case.requirements().iter().map(|&id| id.to_owned()).collect(),
        bench_s: 0.0,
        simulated: target.serial().is_none(),
        logs: None,
        notes: Vec::new(),
        measurements: Vec::new(),
    }
}

impl Claim<'_> {
    /// Runs a case and adds it to the record. It fails only if the record cannot be written: all
    /// else that goes wrong is in the verdict.
    pub fn execute(&self, case: &Case) -> Result<TestRecord, BenchError> {
        if let Some(skipped) = self.run.skip(case, self.target)? {
            return Ok(skipped);
        }
        let _span =
            tracing::info_span!("test", name = case.name(), card = self.target.serial()).entered();
        let store = &self.run.store;
        let logs = store.new_log_folder(case.name(), self.target.serial())?;
        let record = self.use_bench(
            Some(&store.folder.join(&logs)),
            blank_record(case, self.target),
            case.requirements(),
            async |bench| {
                bench.prepare().await?;
                (case.body)(bench).await?;
                if bench.judge.measurements.is_empty() {
                    return Err(BenchError::Test("it measured nothing".into()).into());
                }
                Ok(())
            },
        );
        let record = TestRecord { logs: Some(logs), ..record };
        store.add(&record).map(|()| record)
    }

    /// Flashes the card and sees it boot, and records nothing. The result passes if it did, and its
    /// notes say whether the image was already there.
    pub fn flash(&self) -> TestRecord {
        let case = Case::new("flash", &[], &[], async |_| Ok(()));
        self.use_bench(None, blank_record(&case, self.target), &[], async |bench| {
            bench.connect().await?;
            bench.power_up().await?;
            let written = bench.install().await?;
            bench.notes.push(
                if written {
                    "written and verified"
                } else {
                    "already on the card, so not written"
                }
                .into(),
            );
            Ok(())
        })
    }

    fn open(&self, log_folder: Option<&Path>) -> Result<Bench, BenchError> {
        let (wires, interface): (Box<dyn Wires>, &str) = match &self.target.place {
            Place::Twin(config) => (Box::new(TwinWires::new(config)), "twin"),
            Place::Rig(card, _) => (Box::new(RigWires::open(card)?), &card.can),
        };
        let logs = log_folder
            .map(|folder| Logs::create(folder, interface))
            .transpose()?
            .unwrap_or_default();
        let setup = self.run.setup(self.target, log_folder.unwrap_or(&self.run.store.folder));
        Ok(Bench::new(wires, logs, setup, self.run.limits.clone()))
    }

    /// Opens the bench, runs `body`, and closes the bench safely even if `body` panics.
    fn use_bench(
        &self,
        log_folder: Option<&Path>,
        record: TestRecord,
        requirements: &[&str],
        body: impl AsyncFnOnce(&mut Bench) -> Outcome,
    ) -> TestRecord {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
        let opened = runtime
            .map_err(|error| BenchError::Wiring(format!("cannot start a runtime: {error}")))
            .and_then(|runtime| Ok((runtime.block_on(async { self.open(log_folder) })?, runtime)));
        let (mut bench, runtime) = match opened {
            Ok(opened) => opened,
            Err(error) => {
                let (verdict, reason) =
                    Judge::new(self.run.limits.clone()).conclude(Err(error.into()), requirements);
                return TestRecord { verdict, reason, ..record };
            }
        };
        let outcome = catch_unwind(AssertUnwindSafe(|| runtime.block_on(body(&mut bench))))
            .unwrap_or_else(|panic| {
                let message = panic
                    .downcast_ref::<String>()
                    .map(String::as_str)
                    .or(panic.downcast_ref::<&str>().copied());
                Err(BenchError::Test(format!("it panicked: {}", message.unwrap_or("no message")))
                    .into())
            });
        let outcome = runtime.block_on(bench.close(outcome));
        let (verdict, reason) = bench.judge.conclude(outcome, requirements);
        let record = TestRecord {
            verdict,
            reason,
            bench_s: (bench.now().as_secs_f64() * 1e3).round() / 1e3,
            simulated: bench.simulated,
            notes: std::mem::take(&mut bench.notes),
            measurements: std::mem::take(&mut bench.judge.measurements),
            ..record
        };
        // The ports must close while their runtime lives.
        drop(bench);
        record
    }
}
