//! Choosing the counts to plant and to give, so that no gauge could come by one on its own.

use batt_harness::prelude::*;

use super::counts::own_estimates;

/// Pack 1's choices, in mAh. Whatever its gauge estimates, three of them are 600 mAh or more from that.
/// They leave room at each end for what the cells give and take during a test.
const CHOICES: [f64; 6] = [300.0, 700.0, 1100.0, 1500.0, 1900.0, 2300.0];
/// Pack 2's are this much lower, so that a swap of the packs shows.
const PACKS_APART: f64 = 100.0;
/// MixCap is above RepCap as it is in a gauge, so that a swap of those shows too.
const MIX_CAP_ABOVE: f64 = 180.0;

/// An entry with these RepCaps. Its count of resets needs more than a byte.
pub(super) fn entry(first: f64, second: f64) -> Entry {
    let capacities = [first, second].map(milliamp_hours);
    Entry::new(capacities, 511, 35)
        .with_mixed(capacities.map(|capacity| capacity + milliamp_hours(MIX_CAP_ABOVE)))
}

/// Three entries that are far from each other, and from the gauges' own estimates.
#[derive(Clone, Copy)]
pub(super) struct Entries {
    /// The newest sound entry of a planted history.
    pub good: Entry,
    /// What the gauges are given to count on from, and what a damaged entry holds.
    pub counted: Entry,
    /// Those before the good one.
    pub older: Entry,
    /// What the gauges make of the cells' voltages.
    pub estimates: Entry,
}

impl Entries {
    /// Restarts the gauges to get their estimates.
    pub async fn choose(bench: &mut Bench) -> Outcome<Self> {
        let estimates = own_estimates(bench).await?;
        let first = far_from(bench, estimates.capacity(Pack::ALL[0]), 0.0)?;
        let second = far_from(bench, estimates.capacity(Pack::ALL[1]), PACKS_APART)?;
        let [good, counted, older] = [0, 1, 2].map(|index| entry(first[index], second[index]));
        Ok(Self { good, counted, older, estimates })
    }

    /// Older entries, then the good one.
    pub fn page_of(&self, bench: &Bench, entries: usize) -> Outcome<History> {
        Ok((1..entries).fold(begun(bench)?, |page, _| page.with(self.older)).with(self.good))
    }
}

/// The nearest come first, because a gauge pulls a count the harder the further it is from its estimate.
fn far_from(bench: &Bench, estimate: MilliampHours, lower_by: f64) -> Outcome<[f64; 3]> {
    let distinct: MilliampHours = bench.figure("REC-1.distinct")?;
    let least = distinct + bench.limit_max("REC-3.blank_error")?;
    let distance = |count: &f64| (count - estimate.value()).abs();
    let mut far = CHOICES.map(|count| count - lower_by).to_vec();
    far.retain(|count| distance(count) >= least.value());
    far.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
    far.first_chunk().copied().ok_or_else(|| {
        Stop::Inconclusive(format!(
            "too few counts are {least} from the gauge's own estimate of {estimate}, so a restore would prove nothing"
        ))
    })
}

/// With no entry yet. A ring begins where both its place in flash and its sequence numbers will wrap.
pub(super) fn begun(bench: &Bench) -> Outcome<History> {
    Ok(bench.blank_history()?.beginning_at(2, 0xFFFF))
}
