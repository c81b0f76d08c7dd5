//! One case on one card, from the lock to the record.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use batt_core::record::{Autosave, TestRecord, hash_folder};
use batt_core::{BenchError, Judge, Outcome, Verdict};
use tempfile::TempDir;
use tokio::runtime::{Builder, Runtime};

use super::target::Place;
use super::{Case, Run, Target};
use crate::Bench;
use crate::bench::Custody;
use crate::link::Logs;
use crate::rig::CardLock;
use crate::wires::{RigWires, Wires};

/// The right to use a card. Other runs wait until it is dropped.
#[derive(Debug)]
pub struct Claim<'a> {
    pub(crate) run: &'a Run,
    pub(crate) target: &'a Target,
    _lock: Option<CardLock>,
}

/// What is left of a bench once it has closed.
pub(super) struct Used {
    pub judge: Judge,
    bench_s: f64,
    pub simulated: bool,
    pub notes: Vec<String>,
}

pub(crate) fn runtime() -> Result<Runtime, BenchError> {
    let built = Builder::new_current_thread().enable_all().build();
    built.map_err(|error| BenchError::Wiring(format!("cannot start a runtime: {error}")))
}

impl Run {
    /// Makes the run's folder and starts its record. Returns false if another process of the run
    /// already has.
    pub fn begin(&self) -> Result<bool, BenchError> {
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
        let lock = target
            .mounting()
            .map(|(serial, .., state)| CardLock::acquire(state, serial, purpose, waiting))
            .transpose()?;
        Ok(Claim { run: self, target, _lock: lock })
    }

    /// Takes a card, or says who has it.
    pub(crate) fn try_claim<'a>(
        &'a self,
        target: &'a Target,
        purpose: &str,
    ) -> Result<Claim<'a>, BenchError> {
        let held =
            |holder| BenchError::Wiring(format!("it is held by {holder}: wait for that to end"));
        let lock = target
            .mounting()
            .map(|(serial, .., state)| CardLock::try_acquire(state, serial, purpose)?.map_err(held))
            .transpose()?;
        Ok(Claim { run: self, target, _lock: lock })
    }

    /// Records a case as skipped if the card cannot do it.
    pub fn skip(&self, case: &Case, target: &Target) -> Result<Option<TestRecord>, BenchError> {
        let Some(reason) = target.cannot_run(case) else { return Ok(None) };
        let blank = blank_record(case.name(), case.requirements(), target, Verdict::Skipped);
        let record = TestRecord { reason: Some(reason), ..blank };
        self.store.add(&record).map(|()| Some(record))
    }
}

fn blank_record(
    name: &str,
    requirements: &[&str],
    target: &Target,
    verdict: Verdict,
) -> TestRecord {
    let blank = TestRecord::new(name, target.serial(), requirements, verdict);
    TestRecord { simulated: target.is_simulated(), ..blank }
}

async fn prepare_and_perform(
    case: &Case,
    bench: &mut Bench,
    version: &mut Option<String>,
) -> Outcome {
    if bench.setup().wiring.0.is_empty() {
        bench.prepare().await?;
        *version = bench.firmware_version().await?;
    } else {
        bench.prepare_device().await?;
    }
    case.perform(bench).await
}

impl Claim<'_> {
    /// Runs a case and adds it to the record. It fails only if the record cannot be written: all
    /// else that goes wrong is in the verdict.
    pub fn execute(&self, case: &Case) -> Result<TestRecord, BenchError> {
        if let Some(skipped) = self.run.skip(case, self.target)? {
            return Ok(skipped);
        }
        self.record(case.name(), case.requirements(), async |bench, version| {
            prepare_and_perform(case, bench, version).await
        })
    }

    /// Runs a case, and keeps neither its logs nor a record of it.
    pub fn rehearse(&self, case: &Case) -> TestRecord {
        let (name, requirements) = (case.name(), case.requirements());
        let begun = blank_record(name, requirements, self.target, Verdict::Skipped);
        match self.target.cannot_run(case) {
            Some(reason) => TestRecord { reason: Some(reason), ..begun },
            None => self.judged(begun, None, async |bench, version| {
                prepare_and_perform(case, bench, version).await
            }),
        }
    }

    /// `body` is given a safe bench, and a place for the firmware's version.
    pub(crate) fn record(
        &self,
        name: &str,
        requirements: &[&str],
        body: impl AsyncFnOnce(&mut Bench, &mut Option<String>) -> Outcome,
    ) -> Result<TestRecord, BenchError> {
        let store = &self.run.store;
        let logs = store.new_log_folder(name, self.target.serial())?;
        let folder = store.folder.join(&logs);
        // This is what stays if the process is killed.
        let begun = TestRecord {
            reason: Some("The test began, and its process never reported an end".into()),
            logs: Some(logs),
            ..blank_record(name, requirements, self.target, Verdict::Aborted)
        };
        store.add(&begun)?;
        let first_seen = self.check_so_far()?.map(|check| check.before.chips);
        let is_new_card = first_seen.is_none() && self.target.card().is_some();
        let autosave = Autosave::new(store.clone(), begun.clone());
        let mut record = self.judged(begun, Some(&folder), async |bench, version| {
            bench.judge.autosave = Some(autosave);
            bench.custody.check_in_to = is_new_card.then(|| store.clone());
            bench.custody.first_seen = first_seen;
            body(bench, version).await
        });
        record.evidence = hash_folder(&folder).map_err(BenchError::file(&folder))?;
        store.add(&record).map(|()| record)
    }

    fn judged(
        &self,
        begun: TestRecord,
        log_folder: Option<&Path>,
        body: impl AsyncFnOnce(&mut Bench, &mut Option<String>) -> Outcome,
    ) -> TestRecord {
        let _span = tracing::info_span!("test", begun.name, card = self.target.serial()).entered();
        let mut firmware_version = None;
        let (outcome, Used { judge, bench_s, simulated, notes }) =
            self.use_bench(log_folder, async |bench| body(bench, &mut firmware_version).await);
        TestRecord {
            bench_s,
            simulated,
            notes,
            firmware_version,
            ..judge.write_up(begun, &outcome)
        }
    }

    pub(crate) fn open(
        &self,
        log_folder: Option<&Path>,
        scratch: &Path,
    ) -> Result<Bench, BenchError> {
        let (wires, interface): (Box<dyn Wires>, &str) = match &self.target.place {
            Place::Twin(config) => (config.wires(), "twin"),
            Place::Rig(card, _) => (Box::new(RigWires::open(card)?), &card.can),
            Place::Device(unit, _) => (Box::new(RigWires::fixture_alone(&unit.fixture)?), ""),
        };
        let logs = log_folder
            .map(|folder| Logs::create(folder, interface))
            .transpose()?
            .unwrap_or_default();
        let setup = self.run.setup(self.target, scratch);
        let mut bench = Bench::new(wires, logs, setup, self.run.limits.clone());
        let serial = self.target.serial().map(str::to_owned);
        bench.custody = Custody::new(serial, self.run.image_is_a_tool());
        Ok(bench)
    }

    /// Opens the bench, runs `body`, and closes the bench safely even if `body` panics.
    pub(super) fn use_bench<T>(
        &self,
        log_folder: Option<&Path>,
        body: impl AsyncFnOnce(&mut Bench) -> Outcome<T>,
    ) -> (Outcome<T>, Used) {
        let judge = Judge::new(self.run.limits.clone());
        let mut used =
            Used { judge, bench_s: 0.0, simulated: self.target.is_simulated(), notes: Vec::new() };
        let outcome = runtime().map_err(Into::into).and_then(|runtime| {
            let temporary = log_folder.is_none().then(tempfile::tempdir).transpose();
            let temporary = temporary.map_err(BenchError::file(std::env::temp_dir()))?;
            let scratch =
                temporary.as_ref().map(TempDir::path).or(log_folder).unwrap_or(Path::new(""));
            let mut bench = runtime.block_on(async { self.open(log_folder, scratch) })?;
            let outcome = run_and_close(&runtime, &mut bench, body);
            used.bench_s = (bench.now().as_secs_f64() * 1e3).round() / 1e3;
            (used.judge, used.simulated, used.notes) = (bench.judge, bench.simulated, bench.notes);
            outcome
        });
        (outcome, used)
    }
}

pub(crate) fn run_and_close<T>(
    runtime: &Runtime,
    bench: &mut Bench,
    body: impl AsyncFnOnce(&mut Bench) -> Outcome<T>,
) -> Outcome<T> {
    let outcome =
        catch_unwind(AssertUnwindSafe(|| runtime.block_on(body(bench)))).unwrap_or_else(|panic| {
            let message = panic
                .downcast_ref::<String>()
                .map(String::as_str)
                .or(panic.downcast_ref::<&str>().copied());
            Err(BenchError::Test(format!("it panicked: {}", message.unwrap_or("no message")))
                .into())
        });
    runtime.block_on(bench.close(outcome))
}
