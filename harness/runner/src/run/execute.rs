//! One case on one card, from the lock to the record.

use std::path::Path;

use batt_bench::event_loop::runtime;
use batt_bench::lock::CardLock;
use batt_core::record::{Autosave, TestRecord, hash_folder};
use batt_core::{BenchError, Judge, Outcome, Verdict};
use batt_oresat::bench::Bench;

use super::{Case, Run, Target};

use tempfile::TempDir;

const LARGEST_EARLY_RECORD: u64 = 256 << 10;

/// The right to use a card. Other runs wait until it is dropped.
#[derive(Debug)]
pub struct Claim<'a> {
    pub(super) run: &'a Run,
    pub(super) target: &'a Target,
    _lock: Option<CardLock>,
}

/// What is left of a bench once it has closed.
pub(super) struct Used {
    pub(super) judge: Judge,
    bench_s: f64,
    did_not_boot: bool,
    pub simulated: bool,
    pub notes: Vec<String>,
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
    pub fn try_claim<'a>(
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

    /// The test that found that the image does not start on a card, if it has started for no other.
    pub(crate) fn never_booted(&self, target: &Target) -> Result<Option<TestRecord>, BenchError> {
        // A run that has got this far has booted, and its record is not read again for each test.
        let size = std::fs::metadata(self.folder().join("run.json")).map_or(0, |file| file.len());
        if size > LARGEST_EARLY_RECORD {
            return Ok(None);
        }
        let tests = self.store.read()?.tests;
        let ran = |test: &&TestRecord| {
            matches!(test.verdict, Verdict::Pass | Verdict::Fail | Verdict::Inconclusive)
        };
        let mut on_card = tests
            .iter()
            .filter(ran)
            .filter(|test| test.card.as_deref() == target.recorded_serial());
        let first = on_card.next().filter(|first| first.did_not_boot);
        Ok(first.filter(|_| on_card.all(|test| test.did_not_boot)).cloned())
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
    let blank = TestRecord::new(name, target.recorded_serial(), requirements, verdict);
    TestRecord { simulated: target.is_simulated(), ..blank }
}

/// Brings a bench to the state in which every test begins. Returns the firmware's version, if it has one.
pub(super) async fn prepare(bench: &mut Bench) -> Outcome<Option<String>> {
    if bench.generic.setup.wiring.is_some() {
        return bench.generic.prepare_device().await.map(|()| None);
    }
    bench.prepare().await?;
    bench.firmware_version().await
}

async fn prepare_and_perform(
    case: &Case,
    bench: &mut Bench,
    version: &mut Option<String>,
) -> Outcome {
    bench.generic.judges_a_test = true;
    *version = prepare(bench).await?;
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
    pub fn run_unrecorded(&self, case: &Case) -> TestRecord {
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
    pub fn record(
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
            bench.generic.judge.autosave = Some(autosave);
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
        let (outcome, Used { judge, bench_s, did_not_boot, simulated, notes }) =
            self.use_bench(log_folder, async |bench| body(bench, &mut firmware_version).await);
        TestRecord {
            bench_s,
            did_not_boot,
            simulated,
            notes,
            firmware_version,
            ..judge.write_up(begun, &outcome)
        }
    }

    /// Opens the bench, runs `body`, and closes the bench safely even if `body` panics.
    pub(super) fn use_bench<T>(
        &self,
        log_folder: Option<&Path>,
        body: impl AsyncFnOnce(&mut Bench) -> Outcome<T>,
    ) -> (Outcome<T>, Used) {
        let judge = Judge::new(self.run.limits.clone());
        let mut used = Used {
            judge,
            bench_s: 0.0,
            did_not_boot: false,
            simulated: self.target.is_simulated(),
            notes: Vec::new(),
        };
        let outcome = runtime().map_err(Into::into).and_then(|runtime| {
            let temporary = log_folder.is_none().then(tempfile::tempdir).transpose();
            let temporary = temporary.map_err(BenchError::file(std::env::temp_dir()))?;
            let scratch =
                temporary.as_ref().map(TempDir::path).or(log_folder).unwrap_or(Path::new(""));
            let mut bench = runtime.block_on(async { self.open(log_folder, scratch) })?;
            let outcome = bench.run_and_close(&runtime, body);
            let kept = bench.generic.keep_insight();
            let kept = kept.map(|executed| self.run.debugging.coverage().add(executed));
            let outcome = outcome.and_then(|found| Ok(kept.map(|()| found)?));
            used.bench_s = (bench.now().as_secs_f64() * 1e3).round() / 1e3;
            used.did_not_boot = bench.custody.did_not_boot;
            (used.judge, used.simulated, used.notes) =
                (bench.generic.judge, bench.generic.simulated, bench.generic.notes);
            outcome
        });
        (outcome, used)
    }
}
