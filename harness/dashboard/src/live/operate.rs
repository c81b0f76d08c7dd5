//! Holding a bench open, through lost links, tests and presses of the safe key.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use batt_bench::event_loop::runtime;
use batt_can::canopen::NodeState;
use batt_can::logs::{Item, Task, Time};
use batt_core::BenchError;
use batt_oresat::prelude::*;
use batt_oresat::telemetry::Measure;
use batt_runner::run::{Case, Claim, Need, Run};

use super::manual::{ManualSettings, install};
use super::watched::Watched;
use super::{Action, Controls, Observer, Queue, Sink};

const STEP: Duration = Duration::from_millis(50);
const POLL: Duration = Duration::from_secs(1);
/// What the twin is charged at when it opens, so that there is something to see.
const OPENING_CHARGE: Amps = milliamps(300.0);

pub(super) struct Operator<'a> {
    run: &'a Run,
    sink: Sink,
    controls: Arc<Controls>,
    queue: Queue<Action>,
    settings: ManualSettings,
    problem: Option<String>,
    next_poll: Duration,
}

impl<'a> Operator<'a> {
    pub fn new(run: &'a Run, sink: Sink, controls: Arc<Controls>, queue: Queue<Action>) -> Self {
        Self {
            run,
            sink,
            controls,
            queue,
            settings: ManualSettings::default(),
            problem: None,
            next_poll: Duration::ZERO,
        }
    }

    pub fn work(mut self) {
        let (run, mut claim) = (self.run, None);
        let target = &run.targets()[0];
        let name = target.serial().unwrap_or("twin").to_owned();
        (self.sink)(
            Time::now(),
            Item::Source { name, simulated: target.is_simulated(), node: target.node_id() },
        );
        while !self.controls.is_over() {
            let held = match claim.take() {
                Some(held) => Ok(held),
                None => run.try_claim(target, "batt-tui"),
            };
            if let Err(error) = held.and_then(|held| self.hold(claim.insert(held))) {
                self.report_link(Some(error.to_string()), |item| (self.sink)(Time::now(), item));
                self.problem = Some(error.to_string());
            }
            self.controls.pause(|| (self.sink)(Time::now(), Item::Tick));
        }
    }

    /// What was asked before a lost link or a test is no longer expected.
    fn drop_queued(&self) {
        self.queue.clear();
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
        bench.generic.event_loop.watcher =
            Some(Box::new(Observer::new(self.sink.clone(), self.controls.clone(), &bench)));
        self.drop_queued();
        let mut opening = self.run.targets()[0].serial().is_none();
        while !self.controls.is_over() {
            self.controls.halt.store(false, Ordering::SeqCst);
            self.settings = ManualSettings::default();
            let served = catch_unwind(AssertUnwindSafe(|| {
                runtime.block_on(self.serve(&mut bench, std::mem::take(&mut opening)))
            }));
            let ending = served
                .unwrap_or_else(|_| Err(BenchError::Test("the session panicked".into()).into()));
            let ending = match ending {
                Ok(case) => self.test(&runtime, &mut bench, &case),
                Err(stop) => runtime.block_on(self.close(&mut bench, stop)),
            };
            if bench.custody.knows_the_card() {
                self.controls.remind(bench.data_reminder());
            }
            bench.tell(Item::Busy(None));
            std::mem::take(&mut bench.generic.notes)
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

    /// A card that is running when the operator quits gets its history page back at once. After the
    /// safe key, a signal or a lost link, nothing is powered again and the page waits on disk.
    async fn close(&self, bench: &mut Bench, stop: Stop) -> Outcome {
        let can_put_back = matches!(stop, Stop::Aborted(0))
            && self.controls.is_plain_quit()
            && bench.is_powered()
            && bench.data_reminder().is_some();
        if !can_put_back {
            return bench.close(Err(stop)).await;
        }
        // The observer would heed the quit at every wait.
        let observer = bench.generic.event_loop.watcher.take();
        let outcome = bench.close(Ok(())).await;
        bench.generic.event_loop.watcher = observer;
        outcome
    }

    /// Before the firmware can store anything about emulated cells, its history page is saved.
    async fn power_up(&mut self, bench: &mut Bench) -> Outcome {
        let was_safe = !bench.is_powered();
        self.settings.act(bench, Action::PowerUp).await?;
        if !was_safe {
            return Ok(());
        }
        // The operator may have changed the card while the bench was safe.
        bench.custody.first_seen = None;
        let checked_in = bench.check_in().await;
        std::mem::take(&mut bench.generic.notes)
            .into_iter()
            .for_each(|note| bench.tell(Item::Info(note)));
        if checked_in.is_err() && !bench.has_live_cells() {
            let why = "the card stays off, because its history page could not be saved";
            bench.tell(Item::Problem(why.into()));
            self.controls.halt.store(true, Ordering::SeqCst);
        }
        checked_in?;
        if self.run.targets()[0].lacks(Need::Opd).is_some() {
            return bench.resume().await.map(drop);
        }
        bench.power_off().await?;
        bench.power_on().await.map(drop)
    }

    fn test(&self, runtime: &tokio::runtime::Runtime, bench: &mut Bench, case: &Case) -> Outcome {
        bench.tell(Item::Busy(Some(Task::Test(case.name().to_owned()))));
        bench.generic.judge.clear();
        bench.custody.first_seen = None;
        let outcome = bench.run_and_close(runtime, async |bench| {
            bench.prepare().await?;
            case.perform(bench).await
        });
        self.drop_queued();
        let (verdict, reason) = bench.generic.judge.conclude(outcome, case.requirements());
        bench.tell(Item::Tested(case.name().to_owned(), verdict, reason));
        // If that was the link, connecting again finds out.
        Ok(())
    }

    /// From the safe state, until a test is asked for or something ends the session on the fixture.
    async fn serve(&mut self, bench: &mut Bench, opening: bool) -> Outcome<Arc<Case>> {
        bench.generic.connect().await?;
        let name = self.run.targets()[0].serial().unwrap_or("twin").to_owned();
        bench.tell(Item::Source {
            name,
            simulated: bench.generic.simulated,
            node: bench.generic.setup.node_id,
        });
        self.report_link(None, |item| bench.tell(item));
        self.problem = None;
        if opening {
            let outcome = self.open_twin(bench).await;
            self.controls.is_paced.store(true, Ordering::Relaxed);
            survive(bench, outcome)?;
        }
        loop {
            let outcome = match self.queue.take() {
                Some(Action::Test(case)) => match self.run.targets()[0].cannot_run(&case) {
                    None => return Ok(case),
                    Some(why) => {
                        Err(Stop::Inconclusive(format!("{} cannot run: {why}", case.name())))
                    }
                },
                Some(Action::PowerUp) => self.power_up(bench).await,
                Some(action) => self.settings.act(bench, action).await,
                None => self.idle(bench).await,
            };
            survive(bench, outcome)?;
        }
    }

    async fn open_twin(&mut self, bench: &mut Bench) -> Outcome {
        self.settings.act(bench, Action::PowerUp).await?;
        if !bench.has_live_cells() {
            bench.charge_at(OPENING_CHARGE).await?;
        }
        install(bench).await?;
        bench.await_telemetry().await
    }

    async fn idle(&mut self, bench: &mut Bench) -> Outcome {
        bench.wait(STEP).await?;
        self.settings.advance_ramps(bench).await?;
        if bench.now() < self.next_poll {
            return Ok(());
        }
        // TPDOs come only every ten seconds. A sped-up twin's are soon enough.
        self.next_poll =
            bench.now() + POLL * self.controls.speed.load(Ordering::Relaxed).div_ceil(4).min(10);
        // A bench that reports no edges has to be asked whether the breaker has tripped.
        let target = &self.run.targets()[0];
        for signal in [Signal::Vbusp, Signal::Fault, Signal::Heater] {
            if target.lacks(Need::Edges).is_some() && target.lacks(Need::Sees(signal)).is_none() {
                bench.is_on(signal).await?;
            }
        }
        if bench.recent_state().is_some_and(|state| state != NodeState::Stopped) {
            for (index, measure) in [0x4000, 0x4001]
                .into_iter()
                .flat_map(|index| Measure::ALL.map(|measure| (index, measure)))
            {
                if bench.generic.try_sdo(index, measure as u8, None).await?.is_none() {
                    break;
                }
            }
        }
        Ok(())
    }
}

/// Reports what went wrong with an action, and goes on unless the link is lost or the bench was halted.
fn survive(bench: &Bench, outcome: Outcome) -> Outcome {
    use BenchError::{Limit, Probe, Refused, Test, Wiring};
    match outcome {
        Err(
            stop @ (Stop::Fail { .. }
            | Stop::Inconclusive(_)
            | Stop::Skipped(_)
            | Stop::Bench(Refused { .. } | Test(_) | Limit(_) | Probe(_) | Wiring(_))),
        ) if bench.is_in_session() => {
            let text = if let Stop::Bench(Test(text)) = stop { text } else { stop.to_string() };
            bench.tell(Item::Busy(None));
            bench.tell(Item::Problem(text));
            Ok(())
        }
        other => other,
    }
}
