//! Running tests on twins that each have one fault.
//!
//! A test catches a fault only if it passes on the sound twin and fails on the faulty one. For a
//! fault that breaks an advisory, it takes a finding that the sound twin does not have.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};

use anyhow::anyhow;
use batt_bench::twin::Kit;
use batt_core::Verdict;
use batt_core::cancel::interruption;
use batt_core::record::TestRecord;
use batt_twin::Fault;
use indicatif::ProgressBar;

use crate::run::{Case, Device, Options, Run};

/// One device's twins, on the fixture or on a kit.
#[derive(Clone, Copy)]
pub struct Trials {
    pub device: &'static Device,
    pub seed: Option<u64>,
    pub kit: Option<Kit>,
    /// Whether a fault meets every test, and not only those of its requirement.
    pub all_tests: bool,
    /// Whether a fault that has been caught is spared the remaining tests.
    pub one_is_enough: bool,
}

/// By the fault's name, which is empty for the sound twin, and the test's.
#[derive(Default)]
pub struct Results(BTreeMap<(&'static str, String), TestRecord>);

impl Results {
    fn named(&self, name: &'static str) -> impl Iterator<Item = &TestRecord> {
        self.0.iter().filter(move |((fault, _), _)| *fault == name).map(|(_, test)| test)
    }

    pub fn sound(&self) -> impl Iterator<Item = &TestRecord> {
        self.named("")
    }

    pub fn with(&self, fault: &Fault) -> impl Iterator<Item = &TestRecord> {
        self.named(fault.name)
    }

    fn catches(&self, fault: &Fault, test: &TestRecord) -> bool {
        let Some(sound) = self.0.get(&("", test.name.clone())) else { return false };
        let found = |test: &TestRecord, name: &str| {
            let mut missed = test.measurements.iter().filter(|m| m.is_missed_advisory());
            missed.any(|m| {
                m.name == name && m.requirement == fault.breaks && m.verdict == Verdict::Fail
            })
        };
        sound.verdict == Verdict::Pass
            && if fault.advisory {
                test.measurements.iter().any(|m| found(test, &m.name) && !found(sound, &m.name))
            } else {
                test.verdict == Verdict::Fail
            }
    }

    /// The tests that catch a fault: those of its own requirement, and the others.
    pub fn catchers(&self, fault: &Fault) -> (Vec<&TestRecord>, Vec<&TestRecord>) {
        let catchers = self.with(fault).filter(|test| self.catches(fault, test));
        catchers.partition(|test| test.requirements.iter().any(|id| id == fault.breaks))
    }

    pub fn is_caught(&self, fault: &Fault) -> bool {
        !self.catchers(fault).0.is_empty()
    }
}

/// A test on a twin, which is sound if it has no fault.
type Job<'a> = (Option<&'a Fault>, &'a Run, &'a Case);

impl Trials {
    fn plan(&self, fault: Option<&Fault>) -> anyhow::Result<Run> {
        let mut options = Options::default();
        (options.device, options.seed) = (Some(self.device), self.seed);
        options.equipment = self.kit.map(|kit| kit.name().to_owned());
        options.faults = fault.iter().map(|fault| fault.name.to_owned()).collect();
        // Only the soak's own faults are worth a day of orbits.
        let soaks = self.device.is_card() && fault.is_none_or(|fault| fault.breaks == "REC-6");
        options.soak_days = soaks.then_some(1);
        Ok(Run::plan(&options, self.device.limits()?, Path::new(""), "")?)
    }

    /// The device's tests that this bench can run.
    pub fn cases(&self) -> anyhow::Result<Vec<Case>> {
        let (mut cases, sound) = (self.device.cases(), self.plan(None)?);
        cases.retain(|case| sound.targets()[0].cannot_run(case).is_none());
        Ok(cases)
    }

    /// Tries each fault. The sound twin meets the same tests, or with `whole_suite` all of `cases`.
    pub fn run(
        &self,
        cases: &[Case],
        faults: &[Fault],
        whole_suite: bool,
    ) -> anyhow::Result<Results> {
        let sound = self.plan(None)?;
        let runs: Vec<_> =
            faults.iter().map(|fault| self.plan(Some(fault))).collect::<Result<_, _>>()?;
        let mut jobs: Vec<Job<'_>> = Vec::new();
        for case in cases {
            let applies = |(fault, run): &(&Fault, &Run)| {
                (self.all_tests || case.requirements().contains(&fault.breaks))
                    && run.targets()[0].cannot_run(case).is_none()
            };
            let faulty: Vec<_> = faults.iter().zip(&runs).filter(applies).collect();
            jobs.extend((whole_suite || !faulty.is_empty()).then_some((None, &sound, case)));
            jobs.extend(faulty.into_iter().map(|(fault, run)| (Some(fault), run, case)));
        }
        if self.one_is_enough {
            // A catch counts only once the sound twin has passed.
            jobs.sort_by_key(|(fault, ..)| fault.is_some());
        } else {
            // The longest tests are last in the suite, and should start first.
            jobs.reverse();
        }
        self.execute(&jobs)
    }

    fn execute(&self, jobs: &[Job<'_>]) -> anyhow::Result<Results> {
        let (next, results) = (AtomicUsize::new(0), Mutex::new(Results::default()));
        let so_far = || results.lock().unwrap_or_else(PoisonError::into_inner);
        let bar = ProgressBar::new(jobs.len() as u64);
        let work = || {
            while let Some(&(fault, run, case)) =
                jobs.get(next.fetch_add(1, Ordering::Relaxed)).filter(|_| interruption().is_none())
            {
                if !(self.one_is_enough && fault.is_some_and(|fault| so_far().is_caught(fault))) {
                    let claim = run
                        .claim(&run.targets()[0], "faults", &|_| {})
                        .map_err(|stop| anyhow!("{stop}"))?;
                    let test = claim.run_unrecorded(case);
                    let fault = fault.map_or("", |fault| fault.name);
                    so_far().0.insert((fault, test.name.clone()), test);
                }
                bar.inc(1);
            }
            Ok(())
        };
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let outcome = crate::cli::run::side_by_side((0..cores).map(|_| &work));
        bar.finish_and_clear();
        outcome.map(|()| std::mem::take(&mut *so_far()))
    }
}
