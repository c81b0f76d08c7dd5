//! Trying a case on a twin, to learn what it asks for before a rig is touched.
//!
//! A case names its limits as it goes, so only running it shows them. It is run on the sound twin. A
//! device other than the card is also tried on an empty bench, which needs no model and takes the
//! paths of a dead device. A name on any other path is found only when a test takes that path.

use std::path::Path;

use batt_bench::capability::Capability;
use batt_core::{BenchError, InputError, Limits, Outcome, Stop, Verdict};
use batt_protocol::Switch;

use super::execute::prepare;
use super::{Case, Need, Options, Run};

/// What some benches lack. A channel, a signal or a range that a lab's equipment lacks is found by
/// running the suite on a twin of that equipment.
const OPTIONAL: [Capability; 9] = {
    use Capability::*;
    [Cells, Thermistors, Source, Load, VbuspLoad, GaugeTap, Edges, Opd, Mil1553]
};

/// The need that a card's case declares for a switch. Another device's switches are its terminals.
fn need_for(switch: Switch) -> Option<Need> {
    match switch {
        Switch::HoldGauge1 | Switch::HoldGauge2 => Some(Need::GaugeHold),
        Switch::InhibitBus | Switch::InhibitCells => Some(Need::Inhibits),
        _ => None,
    }
}

impl Run {
    /// Refuses a case that misnames a limit, if it is about to run on a rig.
    pub fn check_limit_names(&self, case: &Case) -> Result<(), InputError> {
        let mut on_rig = self.targets().iter().filter(|target| target.serial().is_some());
        if !on_rig.any(|target| target.cannot_run(case).is_none()) {
            return Ok(());
        }
        let refusal = |cause| InputError::new(format!("the test {}", case.name()), cause);
        self.misnamed_limit(case).map(refusal).map_or(Ok(()), Err)
    }

    /// How a case names a limit or a figure that this run's file lacks, or has in another unit.
    pub fn misnamed_limit(&self, case: &Case) -> Option<String> {
        let empty = self.device.map(|_| Options { empty_bench: true, ..Options::default() });
        [Options::default()].into_iter().chain(empty).find_map(|options| {
            match self.dry_run(case, options)? {
                (Err(Stop::Bench(BenchError::Limit(cause))), _) => Some(cause),
                _ => None,
            }
        })
    }

    /// What a case uses that some benches lack, and has not declared.
    pub fn undeclared_needs(&self, case: &Case) -> Vec<Capability> {
        let (_, mut used) = self.dry_run(case, Options::default()).unwrap_or((Ok(()), Vec::new()));
        let declared: Vec<_> =
            case.needs.iter().filter_map(|&need| self.targets()[0].capability_for(need)).collect();
        used.retain(|used| match *used {
            Capability::Switch(switch) if self.device.is_none() => {
                need_for(switch).is_some_and(|need| !case.needs.contains(&need))
            }
            _ => OPTIONAL.contains(used) && !declared.contains(used),
        });
        // A device's terminals are on the cell channels by its rig file, and never live. A card's case
        // may set the cells only where they are emulated, and still do its job on live ones.
        used.retain(|used| {
            *used != Capability::Cells
                || self.device.is_none() && self.is_skipped_on_live_cells(case)
        });
        used
    }

    /// Keeps no record. Gives how the case ended and what it used, unless there is no such twin.
    fn dry_run(&self, case: &Case, options: Options) -> Option<(Outcome, Vec<Capability>)> {
        let _span = tracing::info_span!("dry run on the twin", test = case.name()).entered();
        let twin = self.twin(options)?;
        let mut used = Vec::new();
        let (outcome, _) =
            twin.try_claim(&twin.targets()[0], "").ok()?.use_bench(None, async |bench| {
                prepare(bench).await?;
                bench.generic.used.clear();
                let outcome = case.perform(bench).await;
                used.extend(bench.generic.used.iter().copied());
                outcome
            });
        Some((outcome, used))
    }

    fn twin(&self, options: Options) -> Option<Run> {
        let soak_days = self.device.is_none().then_some(1);
        let options = Options { device: self.device, soak_days, ..options };
        Run::plan(&options, Limits::clone(&self.limits), Path::new(""), "").ok()
    }

    fn is_skipped_on_live_cells(&self, case: &Case) -> bool {
        self.twin(Options { live_cells: true, ..Options::default() }).is_some_and(|twin| {
            let claim = twin.try_claim(&twin.targets()[0], "");
            claim.is_ok_and(|claim| claim.run_unrecorded(case).verdict == Verdict::Skipped)
        })
    }
}
