//! Holding the bench of a device other than the card open, and showing its terminals.

use std::collections::VecDeque;
use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, mpsc};
use std::thread::JoinHandle;
use std::time::Duration;

use super::Controls;
use crate::device::{Port, Role};
use crate::run::{Run, run_and_close, runtime};
use crate::units::{Amps, Unit, Volts};
use crate::{Bench, BenchError, Outcome, Stop};

const FRAME: Duration = Duration::from_millis(100);
const EVENTS_KEPT: usize = 200;

/// One terminal.
#[derive(Clone, Debug, PartialEq)]
pub enum Row {
    /// An output's unit and range, and its setting unless it is off.
    Output(Unit, [f64; 2], Option<f64>),
    /// An input's reading.
    Input(Option<String>),
    /// A signal's level.
    Signal(Option<bool>),
}

/// All that the panel shows.
#[derive(Clone, Debug, Default)]
pub struct Shown {
    /// In the device's order.
    pub rows: Vec<(&'static str, Row)>,
    /// What happened, and when by the bench's clock. The newest is last.
    pub events: VecDeque<(Duration, String)>,
    /// The bench's clock.
    pub now: Duration,
    /// Whether this is a model.
    pub simulated: bool,
    /// What is wrong with the link, if anything is.
    pub problem: Option<String>,
}

impl Shown {
    fn log(&mut self, time: Duration, text: String) {
        self.events.push_back((time, text));
        self.events.drain(..self.events.len().saturating_sub(EVENTS_KEPT));
    }

    /// The outputs are off, and nothing else is known.
    fn forget(&mut self) {
        for (_, row) in &mut self.rows {
            match row {
                Row::Output(.., setting) => *setting = None,
                Row::Input(reading) => *reading = None,
                Row::Signal(level) => *level = None,
            }
        }
    }
}

/// A row's place, and its new setting.
type Order = (usize, Option<f64>);

/// Dropping it makes the bench safe, and waits until it is.
pub struct Panel {
    shown: Arc<Mutex<Shown>>,
    controls: Arc<Controls>,
    /// Each with the count of presses of the safe key when it was given.
    orders: mpsc::Sender<(u64, Order)>,
    nominal: Vec<Order>,
    thread: Option<JoinHandle<()>>,
}

impl Panel {
    /// Takes the first unit of `run`. The twin starts at its nominal settings, and a rig safe.
    pub fn open(run: Run) -> Self {
        let (target, mut nominal) = (&run.targets()[0], Vec::new());
        let (mut shown, on_twin) = (
            Shown { simulated: target.is_simulated(), ..Shown::default() },
            target.serial().is_none(),
        );
        for (place, (terminal, _)) in target.wiring().0.iter().enumerate() {
            let row = match terminal.role {
                Role::Output { unit, least, nominal: value, most } => {
                    nominal.push((place, Some(value)));
                    Row::Output(unit, [least, most], None)
                }
                Role::Input(_) => Row::Input(None),
                Role::Signal => Row::Signal(None),
            };
            shown.rows.push((terminal.name, row));
        }
        let (shown, controls, (orders, queue)) =
            (Arc::new(Mutex::new(shown)), Controls::new(), mpsc::channel());
        let worker = Worker { shown: shown.clone(), controls: controls.clone(), queue };
        let mut panel = Self { shown, controls, orders, nominal, thread: None };
        if on_twin {
            panel.set_nominal();
        }
        panel.thread = Some(std::thread::spawn(move || worker.work(&run)));
        panel
    }

    /// A copy, so that a slow screen never holds the bench up.
    pub fn shown(&self) -> Shown {
        lock(&self.shown).clone()
    }

    /// Sets the output in this row, or switches it off.
    pub fn set(&self, row: usize, value: Option<f64>) {
        _ = self.orders.send((self.controls.safes.load(Ordering::SeqCst), (row, value)));
    }

    /// Gives every output its nominal value.
    pub fn set_nominal(&self) {
        self.nominal.iter().for_each(|&(row, value)| self.set(row, value));
    }

    /// Drops what is queued, and switches every output off.
    pub fn make_safe(&self) {
        self.controls.make_safe();
    }

    /// Has the twin run this many times faster than real time, as far as it can.
    pub fn set_speed(&self, speed: u32) {
        self.controls.speed.store(speed.max(1), Ordering::Relaxed);
    }
}

impl Drop for Panel {
    fn drop(&mut self) {
        self.controls.quit();
        self.thread.take().map(JoinHandle::join);
    }
}

fn lock(shown: &Mutex<Shown>) -> MutexGuard<'_, Shown> {
    shown.lock().unwrap_or_else(PoisonError::into_inner)
}

struct Worker {
    shown: Arc<Mutex<Shown>>,
    controls: Arc<Controls>,
    queue: mpsc::Receiver<(u64, Order)>,
}

impl Worker {
    fn work(&self, run: &Run) {
        let target = &run.targets()[0];
        let hold = || -> Outcome {
            let (claim, runtime) = (run.try_claim(target, "batt-tui")?, runtime()?);
            let mut bench = runtime.block_on(async { claim.open(None, "".as_ref()) })?;
            run_and_close(&runtime, &mut bench, async |bench| {
                self.serve(bench, target.serial().is_none()).await
            })
        };
        while !self.controls.is_over() {
            let problem = hold().err().map(|stop| stop.to_string());
            lock(&self.shown).forget();
            lock(&self.shown).problem = problem;
            self.controls.pause(|| {});
            // What was asked before a lost link is no longer expected.
            self.queue.try_iter().for_each(drop);
        }
    }

    async fn serve(&self, bench: &mut Bench, is_virtual: bool) -> Outcome {
        bench.prepare_device().await?;
        let (began, mut since) = (bench.mark().await?, bench.mark().await?);
        lock(&self.shown).problem = None;
        lock(&self.shown).simulated = bench.simulated;
        while !self.controls.is_over() {
            let frame = std::time::Instant::now();
            if self.controls.halt.swap(false, Ordering::SeqCst) {
                bench.prepare_device().await?;
                lock(&self.shown).forget();
                lock(&self.shown).log(bench.since(began), "SAFE: every output is off".into());
            }
            for (safes, order) in self.queue.try_iter() {
                if safes == self.controls.safes.load(Ordering::SeqCst) {
                    self.obey(bench, order, bench.since(began)).await?;
                }
            }
            let speed = if is_virtual { self.controls.speed.load(Ordering::Relaxed) } else { 1 };
            let ends = bench.now() + FRAME * speed;
            let (mut rows, mut edges, now) =
                (lock(&self.shown).rows.clone(), Vec::new(), bench.mark().await?);
            for ((terminal, port), (_, row)) in
                bench.setup().wiring.0.clone().into_iter().zip(&mut rows)
            {
                match (terminal.role, port) {
                    (Role::Input(Unit::Volt), _) => {
                        *row = Row::Input(Some(
                            bench.measure::<Volts>(terminal.name).await?.to_string(),
                        ))
                    }
                    (Role::Input(_), _) => {
                        *row = Row::Input(Some(
                            bench.measure::<Amps>(terminal.name).await?.to_string(),
                        ))
                    }
                    (_, Port::Signal(signal)) => {
                        *row = Row::Signal(Some(bench.is_on(signal).await?));
                        let earlier = bench
                            .edges(since, signal)
                            .await?
                            .into_iter()
                            .filter(|edge| edge.time < now.fixture);
                        edges.extend(earlier.map(|edge| {
                            (Duration::from(edge.after(began).value), terminal.name, edge.on)
                        }));
                    }
                    _ => {}
                }
            }
            since = now;
            edges.sort();
            {
                let mut shown = lock(&self.shown);
                (shown.rows, shown.now) = (rows, bench.since(began));
                edges.into_iter().for_each(|(time, name, on)| {
                    shown.log(time, format!("{name} {}", if on { "ON" } else { "off" }))
                });
            }
            bench.wait(ends.saturating_sub(bench.now())).await?;
            if is_virtual {
                // Reading many inputs can take longer than a frame.
                let virtual_time = (bench.now() + FRAME * speed - ends) / speed;
                std::thread::sleep(virtual_time.saturating_sub(frame.elapsed()));
            }
        }
        Ok(())
    }

    async fn obey(&self, bench: &mut Bench, (place, value): Order, time: Duration) -> Outcome {
        let Some((name, Row::Output(unit, range, _))) = lock(&self.shown).rows.get(place).cloned()
        else {
            return Ok(());
        };
        let text = match bench.set_terminal(name, value.map(|value| (value, unit))).await {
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
