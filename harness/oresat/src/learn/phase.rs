//! One charge or discharge, and how long the rest will take.

use batt_core::BenchError;

use super::figures::time_for;
use super::guard::Sample;
use super::{Learner, News, Phase};
use crate::prelude::*;

const PLOT_EVERY: Duration = Duration::from_secs(10 * 60);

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
        let figures = self.figures;
        let expected = (figures.time_at(current) + figures.taper).as_secs_f64();
        let patience: Duration = seconds(expected * figures.phase_patience.value() / 100.0).into();
        let least_discharge = amps(current.value() * figures.least_discharge.value() / 100.0);
        bench.wait(figures.first_poll).await?;
        if phase == Phase::Discharge {
            self.remove_early_marks(bench).await?;
        }
        loop {
            let samples = self.poll(bench, Some(phase)).await?;
            let (now, cells) = (bench.now(), self.show(bench, phase, began, samples));
            let full =
                phase == Phase::Charge && samples.iter().all(|sample| sample.is_full(&figures));
            full_since = full.then(|| full_since.unwrap_or(now));
            if full_since.is_some_and(|since| now - since >= figures.full_for)
                || phase == Phase::Discharge && cells[0] <= figures.empty
            {
                // The end of a discharge is too steep for the regular points to catch.
                plot(bench, cells);
                break;
            }
            let total = samples[0].current + samples[1].current;
            if full
                || if phase == Phase::Charge {
                    total > figures.least_charge
                } else {
                    total < -least_discharge
                }
            {
                flowed = now;
            } else if now - flowed > figures.current_patience {
                let cause = format!(
                    "the packs take {total} in a {name}: check the leads to the bus, the channel, and the inhibits"
                );
                self.hazard = Some(cause.clone());
                return Err(BenchError::Wiring(cause).into());
            }
            if now - began > patience {
                let expected = format!("the {name} to end in {} h", patience.as_secs() / 3600);
                return Err(self.stop_for_hazard(expected, "it go on"));
            }
            bench.wait(figures.poll).await?;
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
            (0, _) => {
                time_for(self.figures.capacity - a.capacity - b.capacity, self.learning.charge)
                    + self.figures.taper
            }
            (_, Phase::Charge) => charge.saturating_sub(elapsed - began),
            (_, Phase::Discharge) => discharge.saturating_sub(elapsed - began) + charge,
        };
        let later = self.figures.last_stage.saturating_sub(self.stage + self.cycle.min(1)) as u32;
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
