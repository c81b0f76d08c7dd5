//! How a gauge's three capacities pull on each other. MixCap is written far from the voltage estimate,
//! which also takes AvCap far from RepCap, and both gaps are watched as they close.
//!
//! Charges are in the registers' steps of 0.5 mAh.

use std::time::Duration;

use batt_core::units::Unit;
use batt_core::{Outcome, Stop};
use batt_twin::out_of_reach;

use super::findings::Correlation;
use super::registers::*;
use super::value::Value;
use crate::bench::Bench;
use crate::card::Pack;
use crate::card::registers::{
    AV_CAP, AVG_CURRENT, CURRENT, FULL_CAP_NOM, FULL_CAP_REP, MIX_CAP, REP_CAP, TEMP, VF_SOC,
};

/// The slowest pull that the twin draws moves MixCap by about ten steps in this time.
const WATCHED: Duration = Duration::from_secs(180);
const SAMPLE: Duration = Duration::from_secs(1);
const COULOMBS_IN_A_STEP: f64 = 1.8;
/// The rounding of two readings, and a little for the current's noise.
const STEPS_UNSURE: f64 = 1.1;
/// Shares of FullCapNom to write, of which the one further from the estimate is used.
const WRITTEN: [f64; 2] = [0.1, 0.75];

async fn read_steps(bench: &mut Bench, pack: Pack, register: u16) -> Outcome<f64> {
    bench.read_gauge(pack, register).await.map(f64::from)
}

pub(super) async fn read_unavailable(bench: &mut Bench, found: &mut Correlation) -> Outcome {
    for pack in Pack::ALL {
        let available = read_steps(bench, pack, AV_CAP).await?;
        if available > 0.0 && available < read_steps(bench, pack, FULL_CAP_REP).await? {
            let left_out = read_steps(bench, pack, MIX_CAP).await? - available;
            let share = left_out / read_steps(bench, pack, FULL_CAP_NOM).await?.max(1.0);
            let celsius = read_celsius(bench, pack, TEMP).await?;
            let amps = read_amps(bench, pack, AVG_CURRENT).await?;
            let percent = 100.0 * (share - out_of_reach(celsius, amps));
            found.set("gauge.unavailable", Value::around(percent, 0.05));
            return Ok(());
        }
    }
    Err(Stop::Inconclusive("both packs are full or empty, and it needs one part charged".into()))
}

pub(super) async fn read_pulls(bench: &mut Bench, found: &mut Correlation) -> Outcome {
    let [first, second] = Pack::ALL;
    let stages = [bench.learn_stage(first).await?, bench.learn_stage(second).await?];
    let pack = if stages[1] < stages[0] { second } else { first };
    let [mixed, reported] = keeping(bench, (&[pack], &[MIX_CAP, REP_CAP]), async |bench| {
        awake(bench, pack, async |bench| watch(bench, pack).await).await
    })
    .await?;
    let stage = stages[pack.index()];
    let moved = Unit::MilliampHour.format(mixed.moved / 2.0, STEPS_UNSURE / 2.0);
    found.saw(
        format!("The voltage estimate's pull at learn stage {stage}"),
        format!(
            "{moved} in {} s, from {:.0} mAh away",
            WATCHED.as_secs(),
            mixed.first_gap.abs() / 2.0
        ),
    );
    let mut pulls = vec![("gauge.smoothing_time", reported)];
    if stage == 0 {
        pulls.push(("gauge.unlearned_time", mixed));
    } else {
        let why = "it needs a gauge at learn stage 0, and both have begun to learn";
        found.not_read(&["gauge.unlearned_time"], why);
    }
    for (key, pull) in pulls {
        match pull.time_constant() {
            Some(time) => found.set(key, time),
            None => found.not_read(&[key], "the count moved away, which the twin cannot model"),
        }
    }
    Ok(())
}

/// A count that is drawn towards a target.
#[derive(Clone, Copy, Debug)]
struct Pull {
    first_gap: f64,
    /// The gap, summed over time.
    gap_seconds: f64,
    /// What the count gained, beyond the charge that flowed.
    moved: f64,
}

impl Pull {
    /// A count moves at its gap over the time constant.
    fn time_constant(self) -> Option<Value> {
        // A reading is up to a task old, and each gap is rounded.
        let unsure = self.first_gap.abs() * SAMPLE.as_secs_f64() + WATCHED.as_secs_f64();
        let moved = Value::around(self.moved * self.gap_seconds.signum(), STEPS_UNSURE);
        (moved.high > 0.0).then(|| Value::around(self.gap_seconds.abs(), unsure).over(moved))
    }
}

/// MixCap and RepCap, and how far each is from its target.
#[derive(Clone, Copy)]
struct Sample {
    seconds: f64,
    amps: f64,
    counts: [f64; 2],
    gaps: [f64; 2],
}

async fn sample(bench: &mut Bench, pack: Pack, nominal: f64) -> Outcome<Sample> {
    let counts = [read_steps(bench, pack, MIX_CAP).await?, read_steps(bench, pack, REP_CAP).await?];
    let estimate = nominal * read_steps(bench, pack, VF_SOC).await? / 25_600.0;
    let gaps = [estimate - counts[0], read_steps(bench, pack, AV_CAP).await? - counts[1]];
    let amps = read_amps(bench, pack, CURRENT).await?;
    Ok(Sample { seconds: bench.now().as_secs_f64(), amps, counts, gaps })
}

async fn watch(bench: &mut Bench, pack: Pack) -> Outcome<[Pull; 2]> {
    let nominal = read_steps(bench, pack, FULL_CAP_NOM).await?;
    let share = read_steps(bench, pack, VF_SOC).await? / 25_600.0;
    let [low, high] = WRITTEN;
    let written = if share - low > high - share { low } else { high };
    bench.write_gauge(pack, MIX_CAP, (nominal * written) as u16).await?;
    bench.wait(2 * SAMPLE).await?;

    let mut last = sample(bench, pack, nominal).await?;
    let mut pulls = last.gaps.map(|first_gap| Pull { first_gap, gap_seconds: 0.0, moved: 0.0 });
    let end = bench.now() + WATCHED;
    while bench.now() < end {
        bench.wait(SAMPLE).await?;
        let next = sample(bench, pack, nominal).await?;
        let seconds = next.seconds - last.seconds;
        let flowed = next.amps * seconds / COULOMBS_IN_A_STEP;
        for (index, pull) in pulls.iter_mut().enumerate() {
            pull.gap_seconds += (last.gaps[index] + next.gaps[index]) / 2.0 * seconds;
            pull.moved += next.counts[index] - last.counts[index] - flowed;
        }
        last = next;
    }
    Ok(pulls)
}
