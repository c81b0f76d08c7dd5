//! Holding a bench open, and carrying out the operator's actions on it.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering;
use std::sync::{Arc, mpsc};
use std::time::Duration;

use super::listen::wall_time;
use super::{Action, Controls, Observer, Sink};
use crate::image::{Image, Role};
use crate::logs::Item;
use crate::prelude::*;
use crate::record::hex;
use crate::run::{Claim, Run, run_and_close, runtime};
use crate::telemetry::Measure;
use crate::{BenchError, NodeState, printable};

const STEP: Duration = Duration::from_millis(50);
const POLL: Duration = Duration::from_secs(1);
/// What the twin is charged at when it opens, so that there is something to see.
const OPENING_CHARGE: Amps = milliamps(300.0);

struct Ramp<T> {
    from: T,
    to: T,
    began: Duration,
    length: Duration,
}

impl<T> Ramp<T> {
    fn progress(&self, now: Duration) -> f64 {
        if self.length.is_zero() {
            1.0
        } else {
            ((now - self.began).as_secs_f64() / self.length.as_secs_f64()).min(1.0)
        }
    }
}

/// What the operator has set since the card was last powered up.
struct Settings {
    cells: Cells,
    temperatures: [Celsius; 4],
    cell_ramp: Option<Ramp<Cells>>,
    temperature_ramps: [Option<Ramp<Celsius>>; 4],
}

pub(super) struct Operator<'a> {
    run: &'a Run,
    sink: Sink,
    controls: Arc<Controls>,
    queue: mpsc::Receiver<(u64, Action)>,
    /// `None` while the bench is safe.
    settings: Option<Settings>,
    problem: Option<String>,
    next_poll: Duration,
}

impl<'a> Operator<'a> {
    pub fn new(
        run: &'a Run,
        sink: Sink,
        controls: Arc<Controls>,
        queue: mpsc::Receiver<(u64, Action)>,
    ) -> Self {
        Self {
            run,
            sink,
            controls,
            queue,
            settings: None,
            problem: None,
            next_poll: Duration::ZERO,
        }
    }

    pub fn work(mut self) {
        let (run, mut claim) = (self.run, None);
        let target = &run.targets()[0];
        let setup = run.setup(target, "".as_ref());
        let name = target.serial().unwrap_or("twin").to_owned();
        (self.sink)(
            wall_time(),
            Item::Source { name, simulated: target.is_simulated(), node: Some(setup.node_id) },
        );
        while !self.controls.is_over() {
            let held = match claim.take() {
                Some(held) => Ok(held),
                None => run.try_claim(target, "batt-tui"),
            };
            if let Err(error) = held.and_then(|held| self.hold(claim.insert(held))) {
                self.report_link(Some(error.to_string()), |item| (self.sink)(wall_time(), item));
                self.problem = Some(error.to_string());
            }
            self.controls.pause(|| (self.sink)(wall_time(), Item::Tick));
        }
    }

    fn report_link(&self, problem: Option<String>, tell: impl Fn(Item)) {
        if problem.is_none() || problem != self.problem {
            tell(Item::Link(problem));
        }
    }

    /// Uses one opening of the bench's links, until they fail or the session ends.
    fn hold(&mut self, claim: &Claim<'_>) -> Result<(), BenchError> {
        let (runtime, scratch) =
            (runtime()?, tempfile::tempdir().map_err(BenchError::file(std::env::temp_dir()))?);
        let mut bench = runtime.block_on(async { claim.open(None, scratch.path()) })?;
        *bench.observer() = Some(Observer::new(self.sink.clone(), self.controls.clone(), &bench));
        let mut opening = self.run.targets()[0].serial().is_none();
        while !self.controls.is_over() {
            self.controls.halt.store(false, Ordering::SeqCst);
            self.settings = None;
            let served = catch_unwind(AssertUnwindSafe(|| {
                runtime.block_on(self.serve(&mut bench, std::mem::take(&mut opening)))
            }));
            let ending = served
                .unwrap_or_else(|_| Err(BenchError::Test("the session panicked".into()).into()));
            let ending = match ending {
                Ok(case) => self.test(&runtime, &mut bench, &case),
                Err(stop) => runtime.block_on(bench.close(Err(stop))),
            };
            bench.tell(Item::Busy(None));
            std::mem::take(&mut bench.notes)
                .into_iter()
                .for_each(|note| bench.tell(Item::Info(note)));
            match ending {
                // The twin has no cable to plug in again.
                Err(Stop::Bench(error)) if self.run.targets()[0].serial().is_none() => {
                    bench.tell(Item::Link(Some(error.to_string())));
                    while !self.controls.is_over() {
                        self.controls.pause(|| {});
                    }
                }
                Err(Stop::Bench(error)) => return Err(error),
                _ => {}
            }
        }
        Ok(())
    }

    fn test(&self, runtime: &tokio::runtime::Runtime, bench: &mut Bench, case: &Case) -> Outcome {
        bench.tell(Item::Busy(Some((case.name().to_owned(), None))));
        bench.judge.clear();
        let outcome = run_and_close(runtime, bench, async |bench| {
            bench.prepare().await?;
            case.perform(bench).await
        });
        let (verdict, reason) = bench.judge.conclude(outcome, case.requirements());
        bench.tell(Item::Tested(case.name().to_owned(), verdict, reason));
        // If that was the link, connecting again finds out.
        Ok(())
    }

    /// From the safe state, until a test is asked for or something ends the session on the fixture.
    async fn serve(&mut self, bench: &mut Bench, opening: bool) -> Outcome<Arc<Case>> {
        bench.connect().await?;
        let name = self.run.targets()[0].serial().unwrap_or("twin").to_owned();
        bench.tell(Item::Source {
            name,
            simulated: bench.simulated,
            node: Some(bench.setup().node_id),
        });
        self.report_link(None, |item| bench.tell(item));
        self.problem = None;
        if opening {
            let (outcome, now) = (self.open_twin(bench).await, bench.now());
            bench.observer().iter_mut().for_each(|observer| observer.start_pacing(now));
            survive(bench, outcome)?;
        }
        loop {
            let outcome = match self.queue.try_recv() {
                Ok((safes, _)) if safes != self.controls.safes.load(Ordering::SeqCst) => Ok(()),
                Ok((_, Action::Test(case))) => match self.run.targets()[0].cannot_run(&case) {
                    None => return Ok(case),
                    Some(why) => {
                        Err(Stop::Inconclusive(format!("{} cannot run: {why}", case.name())))
                    }
                },
                Ok((_, action)) => self.act(bench, action).await,
                Err(_) => self.idle(bench).await,
            };
            survive(bench, outcome)?;
        }
    }

    async fn open_twin(&mut self, bench: &mut Bench) -> Outcome {
        self.act(bench, Action::PowerUp).await?;
        bench.charge_at(OPENING_CHARGE).await?;
        install(bench).await?;
        bench.await_telemetry().await
    }

    async fn idle(&mut self, bench: &mut Bench) -> Outcome {
        bench.wait(STEP).await?;
        self.advance_ramps(bench).await?;
        if bench.now() < self.next_poll {
            return Ok(());
        }
        // TPDOs come only every ten seconds. A sped-up twin's are soon enough.
        self.next_poll =
            bench.now() + POLL * self.controls.speed.load(Ordering::Relaxed).div_ceil(4).min(10);
        if bench.recent_state().is_some_and(|state| state != NodeState::Stopped) {
            for (index, measure) in [0x4000, 0x4001]
                .into_iter()
                .flat_map(|index| Measure::ALL.map(|measure| (index, measure)))
            {
                if bench.try_sdo(index, measure as u8, None).await?.is_none() {
                    break;
                }
            }
        }
        Ok(())
    }

    async fn advance_ramps(&mut self, bench: &mut Bench) -> Outcome {
        let (Some(settings), now) = (&mut self.settings, bench.now()) else { return Ok(()) };
        // Each ramp is taken out first, so one that is refused ends there.
        if let Some(ramp) = settings.cell_ramp.take() {
            let part = ramp.progress(now);
            let between = |cells: Cells, cell| {
                cells.with(cell, ramp.from[cell] + (ramp.to[cell] - ramp.from[cell]) * part)
            };
            let cells = Cell::ALL.into_iter().fold(ramp.to, between);
            bench.set_cells(cells).await?;
            (settings.cells, settings.cell_ramp) = (cells, (part < 1.0).then_some(ramp));
        }
        for (index, cell) in Cell::ALL.into_iter().enumerate() {
            let Some(ramp) = settings.temperature_ramps[index].take() else { continue };
            let part = ramp.progress(now);
            let temperature = ramp.from + (ramp.to - ramp.from) * part;
            bench.set_thermistor(cell, Thermistor::At(temperature)).await?;
            (settings.temperatures[index], settings.temperature_ramps[index]) =
                (temperature, (part < 1.0).then_some(ramp));
        }
        Ok(())
    }

    async fn act(&mut self, bench: &mut Bench, action: Action) -> Outcome {
        let began = bench.now();
        let settings = match (&mut self.settings, &action) {
            (None, Action::PowerUp) => {
                bench.power_up().await?;
                let (cells, temperatures) = (Cells::all(Bench::NOMINAL), [celsius(25.0); 4]);
                self.settings = Some(Settings {
                    cells,
                    temperatures,
                    cell_ramp: None,
                    temperature_ramps: Default::default(),
                });
                return Ok(());
            }
            (None, _) => {
                return Err(Stop::Inconclusive(
                    "the bench is safe, so the card is off: press p to power it up".into(),
                ));
            }
            (Some(settings), _) => settings,
        };
        match action {
            Action::Cells { cells, voltage, level, over } => {
                let from = settings.cell_ramp.as_ref().map_or(settings.cells, |ramp| ramp.to);
                let to = match cells[..] {
                    [cell] if level => from.tilted(cell, voltage),
                    _ => cells.iter().fold(from, |to, &cell| to.with(cell, voltage)),
                };
                bench.check_cells(to)?;
                settings.cell_ramp = Some(Ramp { from: settings.cells, to, began, length: over });
                self.advance_ramps(bench).await
            }
            Action::Thermistors(cells, state, over) => {
                for cell in cells {
                    let from = settings.temperatures[cell.index()];
                    settings.temperature_ramps[cell.index()] = match state {
                        Thermistor::At(to) => Some(Ramp { from, to, began, length: over }),
                        _ => bench.set_thermistor(cell, state).await.map(|_| None)?,
                    };
                }
                self.advance_ramps(bench).await
            }
            Action::Source(current) => bench.charge_at(current).await.map(drop),
            Action::Load(current) => bench.discharge_at(current).await.map(drop),
            Action::Vbusp(current) => bench.load_vbusp(current).await.map(drop),
            Action::PowerUp | Action::Opd(true) => bench.power_on().await.map(drop),
            Action::Opd(false) => bench.power_off().await.map(drop),
            Action::ResetBreaker => bench.reset_breaker().await.map(drop),
            Action::ResetCard => bench.reset().await.map(drop),
            Action::Flash(path) => {
                let image = Image::open(&path, bench.setup().profile, Role::Application);
                bench.replace_firmware(
                    image.map_err(|error| Stop::Inconclusive(error.to_string()))?,
                );
                install(bench).await
            }
            Action::Sdo(index, sub, write) => sdo(bench, index, sub, write.as_deref()).await,
            Action::ReadHistory => bench
                .read_history()
                .await
                .map(|page| bench.tell(Item::History(page.bytes().to_vec()))),
            Action::Test(_) => Ok(()),
        }
    }
}

/// Reports what went wrong with an action, and goes on unless the link is lost or the bench was halted.
fn survive(bench: &Bench, outcome: Outcome) -> Outcome {
    use BenchError::{Probe, Refused, Test, Wiring};
    match outcome {
        Err(
            stop @ (Stop::Fail { .. }
            | Stop::Inconclusive(_)
            | Stop::Bench(Refused { .. } | Test(_) | Probe(_) | Wiring(_))),
        ) if bench.is_in_session() => {
            let text = if let Stop::Bench(Test(text)) = stop { text } else { stop.to_string() };
            bench.tell(Item::Busy(None));
            bench.tell(Item::Problem(text));
            Ok(())
        }
        other => other,
    }
}

async fn install(bench: &mut Bench) -> Outcome {
    bench.tell(Item::Busy(Some(("flashing".into(), Some(0.0)))));
    let written = bench.install().await?;
    let image = &bench.setup().firmware;
    let what = if written { "flashed and verified" } else { "was already on the card" };
    bench.tell(Item::Info(format!("{} (sha256 {:.12}) {what}", image.origin, image.sha256)));
    bench.tell(Item::Busy(None));
    Ok(())
}

async fn sdo(bench: &mut Bench, index: u16, sub: u8, write: Option<&[u8]>) -> Outcome {
    let object = format!("{index:04X}:{sub:02X}");
    let result = match bench.try_sdo(index, sub, write).await? {
        None => Err("no reply".to_owned()),
        Some(reply) => reply.map_err(|abort| abort.to_string()),
    };
    let bytes = result.map_err(|why| Stop::Inconclusive(format!("{object}: {why}")))?;
    let value = match bytes.len() {
        _ if write.is_some() => "written".to_owned(),
        1..=4 => {
            let (number, spare) = (
                bytes.iter().rev().fold(0u32, |number, &byte| number << 8 | u32::from(byte)),
                32 - 8 * bytes.len(),
            );
            let signed = Some((number << spare) as i32 >> spare)
                .filter(|signed| *signed < 0)
                .map(|signed| format!(", or {signed} if signed"));
            format!("{number} ({number:#x}{})", signed.unwrap_or_default())
        }
        _ if bytes.iter().all(|byte| (b' '..=b'~').contains(byte)) => {
            printable(&String::from_utf8_lossy(&bytes[..bytes.len().min(1024)]))
        }
        _ => hex(&bytes[..bytes.len().min(512)]),
    };
    bench.tell(Item::Info(format!("{object} = {value}")));
    Ok(())
}
