//! The thread that holds a device's bench open, for its panel.

use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use batt_bench::device::{Port, TerminalKind};
use batt_bench::event_loop::{Mark, runtime};
use batt_core::units::{Amps, MilliampHours, Unit, Volts};
use batt_core::{BenchError, Outcome, Stop};
use batt_oresat::bench::Bench;
use batt_runner::run::Run;

use super::shown::{Order, lock};
use super::watched::Watched;
use super::{Controls, Queue, Row, Shown};

const FRAME: Duration = Duration::from_millis(100);

pub(super) struct Worker {
    pub shown: Arc<Mutex<Shown>>,
    pub controls: Arc<Controls>,
    pub queue: Queue<Order>,
}

/// `None` for what this bench cannot tell, as when an instrument cannot measure with its output off.
fn shown_if_possible<T>(outcome: Outcome<T>) -> Outcome<Option<T>> {
    if let Err(Stop::Skipped(_)) = outcome { Ok(None) } else { outcome.map(Some) }
}

impl Worker {
    pub fn work(&self, run: &Run) {
        let target = &run.targets()[0];
        let hold = || -> Outcome {
            let (claim, runtime) = (run.try_claim(target, "batt-tui")?, runtime()?);
            let mut bench = runtime.block_on(async { claim.open(None, "".as_ref()) })?;
            bench.run_and_close(&runtime, async |bench| {
                self.serve(bench, target.serial().is_none()).await
            })
        };
        while !self.controls.is_over() {
            let problem = hold().err().map(|stop| stop.to_string());
            lock(&self.shown).forget();
            lock(&self.shown).problem = problem;
            self.controls.pause(|| {});
            // What was asked before a lost link is no longer expected.
            self.queue.clear();
        }
    }

    async fn serve(&self, bench: &mut Bench, is_virtual: bool) -> Outcome {
        bench.generic.prepare_device().await?;
        let (began, mut since) = (bench.mark().await?, bench.mark().await?);
        lock(&self.shown).problem = None;
        lock(&self.shown).simulated = bench.generic.simulated;
        while !self.controls.is_over() {
            let frame = std::time::Instant::now();
            if self.controls.halt.swap(false, Ordering::SeqCst) {
                bench.generic.prepare_device().await?;
                lock(&self.shown).forget();
                lock(&self.shown).log(bench.since(began), "SAFE: every output is off".into());
            }
            while let Some(order) = self.queue.take() {
                self.carry_out(bench, order, bench.since(began)).await?;
            }
            let speed = if is_virtual { self.controls.speed.load(Ordering::Relaxed) } else { 1 };
            let ends = bench.now() + FRAME * speed;
            since = self.refresh(bench, began, since).await?;
            bench.wait(ends.saturating_sub(bench.now())).await?;
            if is_virtual {
                // Reading many inputs can take longer than a frame.
                let virtual_time = (bench.now() + FRAME * speed - ends) / speed;
                std::thread::sleep(virtual_time.saturating_sub(frame.elapsed()));
            }
        }
        Ok(())
    }

    /// Shows every input and signal, and logs the edges since the last time. Returns how far it got.
    async fn refresh(&self, bench: &mut Bench, began: Mark, since: Mark) -> Outcome<Mark> {
        let (now, mut edges) = (bench.mark().await?, Vec::new());
        let mut rows = lock(&self.shown).rows.clone();
        for ((terminal, port), (name, row)) in bench.generic.terminals().into_iter().zip(&mut rows)
        {
            *row = match (terminal.kind, port) {
                (TerminalKind::Input(Unit::Volt), _) => Row::Input(
                    shown_if_possible(bench.measure::<Volts>(name).await)?.map(|r| r.to_string()),
                ),
                (TerminalKind::Input(Unit::MilliampHour), _) => Row::Input(
                    shown_if_possible(bench.measure::<MilliampHours>(name).await)?
                        .map(|r| r.to_string()),
                ),
                (TerminalKind::Input(_), _) => Row::Input(
                    shown_if_possible(bench.measure::<Amps>(name).await)?.map(|r| r.to_string()),
                ),
                (_, Port::Signal(signal)) => {
                    let seen =
                        shown_if_possible(bench.edges(since, signal).await)?.unwrap_or_default();
                    for edge in seen.iter().filter(|edge| edge.time < now.fixture) {
                        edges.push((Duration::from(edge.after(began).value), *name, edge.on));
                    }
                    Row::Signal(Some(bench.is_on(signal).await?))
                }
                _ => continue,
            };
        }
        edges.sort();
        let mut shown = lock(&self.shown);
        (shown.rows, shown.now) = (rows, bench.since(began));
        for (time, name, on) in edges {
            shown.log(time, format!("{name} {}", if on { "ON" } else { "off" }));
        }
        Ok(now)
    }

    async fn carry_out(&self, bench: &mut Bench, (place, value): Order, time: Duration) -> Outcome {
        let Some((name, Row::Output(unit, range, _))) = lock(&self.shown).rows.get(place).cloned()
        else {
            return Ok(());
        };
        let text = match bench.generic.set_terminal(name, value.map(|value| (value, unit))).await {
            Ok(_) => {
                lock(&self.shown).rows[place].1 = Row::Output(unit, range, value);
                format!(
                    "set {name} {}",
                    value.map_or("off".into(), |value| format!("to {}", unit.format(value, 0.0)))
                )
            }
            Err(Stop::Bench(BenchError::Test(why))) => format!("REFUSED: {why}"),
            Err(Stop::Bench(refusal @ BenchError::Refused { .. })) if bench.is_in_session() => {
                format!("REFUSED: {refusal}")
            }
            Err(stop) => return Err(stop),
        };
        lock(&self.shown).log(time, text);
        Ok(())
    }
}
