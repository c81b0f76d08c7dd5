//! One charge or discharge, and how long the rest will take.

use batt_core::BenchError;

use super::figures::time_for;
use super::guard::{Sample, extremes};
use super::{Learner, News, Phase};
use crate::prelude::*;

const PLOT_EVERY: Duration = Duration::from_secs(10 * 60);

fn plot(bench: &mut Bench, [lowest, highest]: [Volts; 2]) {
    bench.plot("lowest", lowest);
    bench.plot("highest", highest);
}

/// A charge or a discharge that is going on.
pub(crate) struct Flow {
    pub phase: Phase,
    pub began: Duration,
    current: Amps,
    full_since: Option<Duration>,
    /// When the current was last seen to flow.
    flowed: Duration,
}

impl Phase {
    fn name(self) -> &'static str {
        if self == Self::Charge { "charge" } else { "discharge" }
    }
}

impl Learner<'_> {
    fn current(&self, phase: Phase) -> Amps {
        if phase == Phase::Charge { self.learning.charge } else { self.learning.discharge }
    }

    pub(super) async fn phase(&mut self, bench: &mut Bench, phase: Phase) -> Outcome {
        let (name, current) = (phase.name(), self.current(phase));
        bench.step(format!("Ran the {name} of cycle {} at {current}", self.cycle));
        let mut flow = self.start(bench, phase).await?;
        loop {
            let (samples, has_ended) = self.watch(bench, &mut flow).await?;
            let cells = self.show(bench, phase, flow.began, samples);
            if has_ended {
                // The end of a discharge is too steep for the regular points to catch.
                plot(bench, cells);
                break;
            }
            bench.wait(self.figures.poll).await?;
        }
        if self.cycle > 0 {
            self.times[phase as usize] = bench.now() - flow.began;
        }
        Ok(())
    }

    /// Starts the current, and waits for it to show in telemetry.
    pub(crate) async fn start(&mut self, bench: &mut Bench, phase: Phase) -> Outcome<Flow> {
        let current = self.current(phase);
        self.power.start(bench, phase, current).await?;
        let began = bench.now();
        bench.wait(self.figures.first_poll).await?;
        if phase == Phase::Discharge {
            self.remove_early_marks(bench).await?;
        }
        Ok(Flow { phase, began, current, full_since: None, flowed: began })
    }

    /// One poll of a phase. Returns the packs, and whether they are now full, or empty.
    pub(crate) async fn watch(
        &mut self,
        bench: &mut Bench,
        flow: &mut Flow,
    ) -> Outcome<([Sample; 2], bool)> {
        let (figures, phase, name) = (self.figures, flow.phase, flow.phase.name());
        let samples = self.poll(bench, Some(phase)).await?;
        let now = bench.now();
        let full = phase == Phase::Charge && samples.iter().all(|sample| sample.is_full(&figures));
        flow.full_since = full.then(|| flow.full_since.unwrap_or(now));
        if flow.full_since.is_some_and(|since| now - since >= figures.full_for)
            || phase == Phase::Discharge && extremes(samples)[0] <= figures.empty
        {
            return Ok((samples, true));
        }
        let total = samples[0].current + samples[1].current;
        let flows = match phase {
            Phase::Charge => total > figures.least_charge,
            Phase::Discharge => total < -flow.current * figures.least_discharge.fraction(),
        };
        if full || flows {
            flow.flowed = now;
        } else if now - flow.flowed > figures.current_patience {
            let cause = format!(
                "the packs take {total} in a {name}: check the leads to the bus, the channel, and the inhibits"
            );
            self.hazard = Some(cause.clone());
            return Err(BenchError::Wiring(cause).into());
        }
        let expected = (figures.time_at(flow.current) + figures.taper).as_secs_f64();
        let patience: Duration = seconds(expected * figures.phase_patience.fraction()).into();
        if now - flow.began > patience {
            let expected = format!("the {name} to end in {} h", patience.as_secs() / 3600);
            return Err(self.stop_for_hazard(expected, "it go on"));
        }
        Ok((samples, false))
    }

    /// Returns the lowest cell and the highest.
    fn show(
        &mut self,
        bench: &mut Bench,
        phase: Phase,
        began: Duration,
        [a, b]: [Sample; 2],
    ) -> [Volts; 2] {
        let cells = extremes([a, b]);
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
