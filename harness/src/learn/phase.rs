//! One charge or discharge, and how long the rest will take.

use super::guard::Sample;
use super::procedure::{FIRST_POLL, LAST_STAGE, POLL};
use super::{Learner, Learning, News, Phase};
use crate::BenchError;
use crate::prelude::*;

const BOTH_PACKS: MilliampHours = milliamp_hours(5200.0);
/// What the end of a charge, at constant voltage, adds to its time.
const TAPER: Duration = Duration::from_secs(45 * 60);
/// How long both packs must look full, for the gauges' averages to agree.
const FULL_FOR: Duration = Duration::from_secs(120);
const FLOWING: Amps = milliamps(40.0);
const PLOT_EVERY: Duration = Duration::from_secs(10 * 60);

fn time_for(charge: MilliampHours, current: Amps) -> Duration {
    seconds(charge.value() * 3.6 / current.value()).into()
}

/// How long a charge and a discharge take, until one of each has been timed.
pub(super) fn first_estimates(learning: &Learning) -> [Duration; 2] {
    [time_for(BOTH_PACKS, learning.charge) + TAPER, time_for(BOTH_PACKS, learning.discharge)]
}

fn plot(bench: &mut Bench, [lowest, highest]: [Volts; 2]) {
    bench.plot("lowest", lowest);
    bench.plot("highest", highest);
}

impl Learner<'_> {
    pub(super) async fn phase(&mut self, bench: &mut Bench, phase: Phase) -> Outcome {
        let (current, name) = match phase {
            Phase::Charge => (self.learning.charge, "charge"),
            Phase::Discharge => (self.learning.discharge, "discharge"),
        };
        bench.step(format!("Ran the {name} of cycle {} at {current}", self.cycle));
        self.power.start(bench, phase, current).await?;
        let (began, mut full_since, mut flowed) = (bench.now(), None, bench.now());
        let patience = (time_for(BOTH_PACKS, current) + TAPER) * 2;
        let empty = bench.limit_max::<Volts>("LEARN-1.empty")?;
        bench.wait(FIRST_POLL).await?;
        loop {
            let samples = self.poll(bench, Some(phase)).await?;
            let (now, cells) = (bench.now(), self.show(bench, phase, began, samples));
            let full = phase == Phase::Charge && samples.iter().all(Sample::is_full);
            full_since = full.then(|| full_since.unwrap_or(now));
            if full_since.is_some_and(|since| now - since >= FULL_FOR)
                || phase == Phase::Discharge && cells[0] <= empty
            {
                // The end of a discharge is too steep for the regular points to catch.
                plot(bench, cells);
                break;
            }
            let total = samples[0].current + samples[1].current;
            if full || if phase == Phase::Charge { total > FLOWING } else { total < -current / 2.0 }
            {
                flowed = now;
            } else if now - flowed > FULL_FOR {
                let cause = format!(
                    "the packs take {total} in a {name}: check the leads to the bus, and the inhibits"
                );
                return Err(BenchError::Wiring(cause).into());
            }
            if now - began > patience {
                return Err(Stop::fail(
                    format!("the {name} to end in {} h", patience.as_secs() / 3600),
                    "it go on",
                ));
            }
            bench.wait(POLL).await?;
        }
        if self.cycle > 0 {
            self.times[phase as usize] = bench.now() - began;
        }
        Ok(())
    }

    /// Returns the lowest cell and the highest.
    fn show(
        &mut self,
        bench: &mut Bench,
        phase: Phase,
        began: Duration,
        [a, b]: [Sample; 2],
    ) -> [Volts; 2] {
        let cells = [
            if a.lowest() < b.lowest() { a.lowest() } else { b.lowest() },
            if a.highest() > b.highest() { a.highest() } else { b.highest() },
        ];
        let ([charge, discharge], elapsed) = (self.times, bench.now());
        let of_this_cycle = match (self.cycle, phase) {
            (0, _) => time_for(BOTH_PACKS - a.capacity - b.capacity, self.learning.charge) + TAPER,
            (_, Phase::Charge) => charge.saturating_sub(elapsed - began),
            (_, Phase::Discharge) => discharge.saturating_sub(elapsed - began) + charge,
        };
        let later = (LAST_STAGE - self.stage).saturating_sub(self.cycle.min(1)) as u32;
        let remaining = of_this_cycle + (charge + discharge) * later;
        let (cycle, currents) = (self.cycle, [a.current, b.current]);
        (self.tell)(News::Status { cycle, phase, cells, currents, elapsed, remaining });
        if elapsed >= self.next_point {
            self.next_point = elapsed + PLOT_EVERY;
            plot(bench, cells);
        }
        cells
    }
}
