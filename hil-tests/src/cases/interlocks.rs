//! The low cell and the low charge that stop the heat: how soon, and at what level.

use batt_harness::prelude::*;

use super::charge::{bring_to, voltage_for};
use super::heater_faults::check_heartbeats;
use super::pace::await_awake;
use super::steps::step_figure;
use super::thermal::{check_heat_stops, expect_heat, start_heating};

/// Heat stops when a cell falls under 2850 mV, and not well before.
pub(super) async fn low_cell(bench: &mut Bench, cell: Cell) -> Outcome {
    let level = Cells::all(volts(3.40));
    let set_cell = async |bench: &mut Bench, voltage| {
        bench.set_cells(level.tilted(cell, voltage)).await?;
        bench.cell_voltage(cell).await
    };
    let (above, below) = (bench.figure("HEAT-4.above")?, bench.figure("HEAT-4.below")?);
    start_heating(bench).await?;
    await_awake(bench).await?;
    // Starting from just above keeps the gauge's averaging out of the time.
    bench.step(format!("Held {cell} at {above} while heating"));
    bench.set_cells(level.tilted(cell, above)).await?;
    bench.wait(bench.figure_time("HEAT-4.cell_settling")?).await?;
    bench.expect_level(Signal::Heater, true, bench.figure_time("HEAT-4.quiet")?).await?;

    bench.step(format!("Dropped {cell} to {below} while heating"));
    let dropped = bench.set_cells(level.tilted(cell, below)).await?;
    let time = check_heat_stops(bench, dropped, "HEAT-4.stop").await?;
    let low = bench.cell_voltage(cell).await?;

    bench.step(format!("Lowered {cell} in steps until the heat stopped"));
    let stairs = Stairs { requirement: "HEAT-4", top: level[cell], bottom: low, time };
    stairs.check_threshold(bench, set_cell, cell.key("heat_stop_voltage")).await?;
    check_heartbeats(bench, dropped).await
}

/// Heat stops when the packs' mean charge falls under 25 %, and does not start again however cold it is.
pub(super) async fn low_charge(bench: &mut Bench) -> Outcome {
    let (above, below) = (bench.figure("HEAT-2.above")?, bench.figure("HEAT-2.below")?);
    start_heating(bench).await?;
    bench.step(format!("Dropped both packs to {below} while heating"));
    bench.halt_for_gauges().await?;
    let known = [voltage_for(bench, above).await?, voltage_for(bench, below).await?];
    let low = bring_to(bench, below, known).await?;
    let dropped = bench.resume().await?;
    let time = check_heat_stops(bench, dropped, "HEAT-2.stop").await?;
    bench.check_edges(dropped, Signal::Heater, true, "heater.starts", "HEAT-2.unwanted").await?;

    bench.step("Lowered both packs' charge in steps until the heat stopped");
    let set_charge = async |bench: &mut Bench, charge| {
        bench.halt_for_gauges().await?;
        let reached = bring_to(bench, charge, known).await?;
        bench.resume().await?;
        Ok(reached)
    };
    let stairs = Stairs { requirement: "HEAT-2", top: above, bottom: low, time };
    stairs.check_threshold(bench, set_charge, "heater.stop_charge".into()).await
}

/// Steps down through a requirement's `threshold` limit. It only ever goes down, because the
/// firmware needs a higher level to start the heat again than to keep it on.
struct Stairs<Q> {
    requirement: &'static str,
    /// A level at which the heat must come on.
    top: Q,
    /// A level that has been tried already.
    bottom: Reading<Q>,
    /// How long the heat took to stop there.
    time: Reading<Seconds>,
}

impl<Q: Quantity> Stairs<Q> {
    fn path(&self, name: &str) -> String {
        format!("{}.{name}", self.requirement)
    }

    async fn check_threshold(
        &self,
        bench: &mut Bench,
        apply: impl AsyncFn(&mut Bench, Q) -> Outcome<Reading<Q>>,
        name: String,
    ) -> Outcome {
        let limit = self.path("threshold");
        if self.time.is_bound() {
            return bench.check(name, self.bottom.or_less(), &limit).map(drop);
        }
        let (min, max) = (bench.limit_min::<Q>(&limit)?, bench.limit_max::<Q>(&limit)?);
        let step = step_figure(bench, &self.path("step"))?;
        let mut levels = levels(min, max, step, self.bottom.value);
        let brisk = self.time.value * 1.5 + bench.figure("HEAT-4.dwell_margin")?;
        let mut found = self.descend(bench, &apply, &levels, brisk).await?;
        // Firmware that is slow to act looks like firmware with a low threshold. So before a card
        // is blamed, it gets all the time that it is allowed at each level.
        if found.value - found.uncertainty < min || found.value + found.uncertainty > max {
            if found.value > max {
                let above: Q = bench.figure(&self.path("above"))?;
                let higher = (0..).map(|n| above - step * f64::from(n));
                levels.splice(..0, higher.take_while(|&level| level > max + step * 0.5));
            }
            let allowed = bench.limit_max(&self.path("stop"))?;
            found = self.descend(bench, &apply, &levels, allowed).await?;
        }
        bench.check_plotted(name, found, &limit).map(drop)
    }

    /// The threshold lies between the last level that kept the heat on and the first that did not.
    async fn descend(
        &self,
        bench: &mut Bench,
        apply: &impl AsyncFn(&mut Bench, Q) -> Outcome<Reading<Q>>,
        levels: &[Q],
        dwell: Seconds,
    ) -> Outcome<Reading<Q>> {
        let mut held = apply(bench, self.top).await?;
        expect_heat(bench, true).await?;
        bench.begin_plot("The level at which the heat stopped");
        let began = bench.mark().await?;
        for &level in levels {
            let reading = apply(bench, level).await?;
            let patience = bench.since(began) + dwell.into();
            if bench.wait_for_edge(began, Signal::Heater, false, patience).await?.is_some() {
                bench.plot_dot("heater off", reading.value);
                return Ok(Reading::between(held, reading));
            }
            bench.plot_dot("heater on", reading.value);
            held = reading;
        }
        Ok(Reading::between(held, self.bottom))
    }
}

/// From just over `max` down to `bottom`, at most `step` apart. There is a level close to each side
/// of each limit, so that only a threshold very near a limit is too near to call.
fn levels<Q: Quantity>(min: Q, max: Q, step: Q, bottom: Q) -> Vec<Q> {
    let close = step * 0.25;
    let (highest, span) = (max - close, max - min - close * 2.0);
    let steps = (span.value() / step.value()).ceil().max(1.0);
    let inside = (0..=steps as u32).map(|n| highest - span * (f64::from(n) / steps));
    let under =
        (0..).map(|n| min - close - step * f64::from(n)).take_while(|&level| level > bottom);
    [max + close].into_iter().chain(inside).chain(under).collect()
}
