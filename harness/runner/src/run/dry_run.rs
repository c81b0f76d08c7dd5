//! Trying a case on the sound twin, to learn what it asks for before a rig is touched.
//!
//! A case names its limits as it goes, so only running it shows them. A name on a path that a sound
//! device never takes is still found only when a test takes that path.

use std::path::Path;

use batt_bench::capability::Capability;
use batt_core::{BenchError, InputError, Limits, Stop, Verdict};

use super::execute::prepare;
use super::{Case, Need, Options, Run};

/// What a card's test may use with no word, since no card can be started without them.
const ALWAYS_THERE: [Capability; 5] =
    [Capability::Measuring, Capability::Edges, Capability::Opd, Capability::Can, Capability::Debug];

/// What a case did on the twin.
#[derive(Debug, Default)]
pub struct DryRun {
    /// How it named a limit or a figure that the file lacks, or has in another unit.
    pub misnamed_limit: Option<String>,
    /// What it used that some benches lack, and did not declare.
    pub undeclared: Vec<Capability>,
}

impl Run {
    /// Runs a case on the sound twin, with this run's limits, and keeps no record. It finds nothing if
    /// the device has no twin.
    pub fn dry_run(&self, case: &Case) -> DryRun {
        let _span = tracing::info_span!("dry run on the twin", test = case.name()).entered();
        let mut found = DryRun::default();
        let Ok(twin) = self.twin(false) else { return found };
        let Ok(claim) = twin.try_claim(&twin.targets()[0], "") else { return found };
        let is_declared = |used: &Capability| {
            // A device's terminals are on the cell channels by its rig file, and never live.
            let is_a_terminal = *used == Capability::Cells && self.device.is_some();
            let mut declared = case.needs.iter().copied().filter_map(Need::capability);
            ALWAYS_THERE.contains(used) || is_a_terminal || declared.any(|need| need == *used)
        };
        let (outcome, _) = claim.use_bench(None, async |bench| {
            prepare(bench).await?;
            bench.generic.used.clear();
            let outcome = case.perform(bench).await;
            found.undeclared =
                bench.generic.used.iter().copied().filter(|used| !is_declared(used)).collect();
            outcome
        });
        if let Err(Stop::Bench(BenchError::Limit(cause))) = outcome {
            found.misnamed_limit = Some(cause);
        }
        // A case may set the cells only where they are emulated, and still do its job on live ones.
        found
            .undeclared
            .retain(|used| *used != Capability::Cells || self.is_skipped_on_live_cells(case));
        found
    }

    fn twin(&self, live_cells: bool) -> Result<Run, InputError> {
        let options =
            Options { device: self.device, soak_days: Some(1), live_cells, ..Options::default() };
        Run::plan(&options, Limits::clone(&self.limits), Path::new(""), "")
    }

    fn is_skipped_on_live_cells(&self, case: &Case) -> bool {
        self.twin(true).is_ok_and(|twin| {
            let claim = twin.try_claim(&twin.targets()[0], "");
            claim.is_ok_and(|claim| claim.run_unrecorded(case).verdict == Verdict::Skipped)
        })
    }

    /// Refuses a case that misnames a limit, if it is about to run on a rig.
    pub fn check_limit_names(&self, case: &Case) -> Result<(), InputError> {
        let mut on_rig = self.targets().iter().filter(|target| target.serial().is_some());
        if !on_rig.any(|target| target.cannot_run(case).is_none()) {
            return Ok(());
        }
        let refusal = |cause| InputError::new(format!("the test {}", case.name()), cause);
        self.dry_run(case).misnamed_limit.map(refusal).map_or(Ok(()), Err)
    }
}
