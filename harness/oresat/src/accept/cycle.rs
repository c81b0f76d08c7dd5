//! A stage's one cycle, under `learn`'s guards: to full, to empty, and back to the charge it came with.

use super::discharge::Discharge;
use super::gauges::steady;
use crate::learn::{Flow, Learner, Learning, News, Phase, Sample, extremes, time_for};
use crate::prelude::*;

pub(super) struct Cycle<'a, 'b> {
    learner: &'a mut Learner<'b>,
    currents: &'a Learning,
    tell: &'a dyn Fn(News),
    /// The mAh that each pack has taken since the cycle began, by its gauge's current.
    taken: [f64; 2],
    counted_until: Duration,
    /// About how long the stage goes on after the present phase.
    afterwards: Duration,
    /// About what both packs will have taken when the present phase ends.
    goal: f64,
    /// Whether the discharge is reversed for a moment, which is not shown as a phase of its own.
    is_reversed: bool,
}

impl<'a, 'b> Cycle<'a, 'b> {
    pub fn new(
        bench: &Bench,
        learner: &'a mut Learner<'b>,
        currents: &'a Learning,
        tell: &'a dyn Fn(News),
    ) -> Self {
        let (taken, afterwards, goal, is_reversed) = Default::default();
        Self {
            learner,
            currents,
            tell,
            taken,
            counted_until: bench.now(),
            afterwards,
            goal,
            is_reversed,
        }
    }

    fn total(&self) -> f64 {
        self.taken[0] + self.taken[1]
    }

    /// Polls, counts the charge and tells the operator. Also returns whether the phase is over.
    async fn watch(&mut self, bench: &mut Bench, flow: &mut Flow) -> Outcome<([Sample; 2], bool)> {
        let (samples, has_ended) = self.learner.watch(bench, flow).await?;
        let elapsed = bench.now();
        let hours = (elapsed - self.counted_until).as_secs_f64() / 3600.0;
        self.counted_until = elapsed;
        let currents = samples.map(|sample| sample.current);
        for (taken, current) in self.taken.iter_mut().zip(currents) {
            *taken += current.value() * 1e3 * hours;
        }
        let (phase, cells) = (flow.phase, extremes(samples));
        let current =
            if phase == Phase::Charge { self.currents.charge } else { -self.currents.discharge };
        let remaining =
            time_for(milliamp_hours(self.goal - self.total()), current) + self.afterwards;
        if !self.is_reversed {
            (self.tell)(News::Status { cycle: 0, phase, cells, currents, elapsed, remaining });
        }
        Ok((samples, has_ended))
    }

    /// Charges until the packs are full, or `is_enough`.
    async fn charge(
        &mut self,
        bench: &mut Bench,
        is_enough: impl Fn(&Self, Duration) -> bool,
    ) -> Outcome {
        let mut flow = self.learner.start(bench, Phase::Charge).await?;
        while !self.watch(bench, &mut flow).await?.1 && !is_enough(self, bench.now() - flow.began) {
            bench.wait(self.learner.figures.poll).await?;
        }
        Ok(())
    }

    pub async fn fill(&mut self, bench: &mut Bench) -> Outcome {
        bench.step(format!("Charged the packs at {} until they were full", self.currents.charge));
        let (whole, mut held) = (self.learner.figures.capacity, milliamp_hours(0.0));
        for pack in Pack::ALL {
            held = held + bench.reported(pack, reported::CAPACITY).await?;
        }
        self.goal = (whole - held).value();
        self.afterwards = time_for(whole, self.currents.discharge)
            + time_for(held, self.currents.charge)
            + bench.figure_time("ACC-4.rest")?;
        self.charge(bench, |_, _| false).await
    }

    /// Also returns each cell's resistance, with only the scatter of its readings as uncertainty.
    pub async fn empty(&mut self, bench: &mut Bench) -> Outcome<(Discharge, [Reading<Ohms>; 4])> {
        let (empty, step_at): (Volts, Volts) =
            (bench.figure("ACC-3.empty")?, bench.figure("ACC-4.step_at")?);
        let (step, whole) = (bench.figure_time("ACC-4.step")?, self.learner.figures.capacity);
        let doing = format!("Discharged the packs at {} to {empty}", self.currents.discharge);
        bench.step(&doing);
        self.goal = self.total() - whole.value();
        self.afterwards = self.afterwards.saturating_sub(time_for(whole, self.currents.discharge));
        let (full, mut discharge, mut resistances) = (self.taken, Discharge::default(), None);
        let mut flow = self.learner.start(bench, Phase::Discharge).await?;
        loop {
            let (samples, is_flat) = self.watch(bench, &mut flow).await?;
            let lowest = extremes(samples)[0];
            let is_empty = is_flat || lowest <= empty;
            // A gauge that has hibernated, or whose averages trail a step, is left off the curve.
            let has_settled = bench.now() - flow.began >= step;
            if has_settled || is_empty {
                discharge.add([0, 1].map(|pack| full[pack] - self.taken[pack]), samples);
            }
            if is_empty {
                break;
            } else if has_settled && lowest <= step_at && resistances.is_none() {
                resistances = Some(self.reverse(bench, step).await?);
                bench.step(&doing);
                flow = self.learner.start(bench, Phase::Discharge).await?;
            }
            bench.wait(self.learner.figures.poll).await?;
        }
        let too_soon = || {
            Stop::fail("the packs to carry the load", format!("a cell at {empty} almost at once"))
        };
        Ok((discharge, resistances.ok_or_else(too_soon)?))
    }

    /// The gauges see only millivolts for a step that the cells can bear. Reversing the current
    /// doubles that, and keeps the gauges awake.
    async fn reverse(&mut self, bench: &mut Bench, time: Duration) -> Outcome<[Reading<Ohms>; 4]> {
        bench.step("Reversed the current, to measure each cell's resistance");
        let before = steady(bench).await?;
        self.is_reversed = true;
        self.charge(bench, |_, lasted| lasted >= time).await?;
        self.is_reversed = false;
        let after = steady(bench).await?;
        Ok(Cell::ALL.map(|cell| {
            let (cell, pack) = (cell.index(), cell.pack().index());
            (after.cells[cell] - before.cells[cell])
                / (after.currents[pack] - before.currents[pack])
        }))
    }

    /// Gives back what the cycle has taken. Packs that came all but empty get enough to be stored.
    pub async fn restore(&mut self, bench: &mut Bench, capacity: MilliampHours) -> Outcome {
        bench.step("Gave the packs back the charge that they came with");
        let least = capacity.value() * bench.figure::<Percent>("ACC-3.least_left")?.fraction();
        self.goal = (self.total() + least).max(0.0);
        self.afterwards = bench.figure_time("ACC-4.rest")?;
        self.charge(bench, |cycle, _| cycle.total() >= cycle.goal).await
    }
}
