//! The procedure: power up, cycle until both gauges have learned, and offer to keep it.

use batt_bench::capability::Capability;
use batt_can::canopen::NodeState;
use batt_core::BenchError;

use super::figures::Figures;
use super::guard::{Guard, Sample};
use super::instrument::Danger;
use super::prompt::Prompts;
use super::{Learning, News, Phase, Power};
use crate::prelude::*;

pub struct Learner<'a> {
    pub(super) learning: &'a Learning,
    pub(crate) figures: Figures,
    pub(super) power: Power,
    pub(super) tell: &'a dyn Fn(News),
    guards: [Guard; 2],
    pub(super) prompts: Prompts,
    /// The packs whose next offer is to be accepted.
    pub(super) accepting: [bool; 2],
    /// Each gauge's stage when the card had booted.
    pub(super) first_stages: Option<[usize; 2]>,
    /// What the card showed that stopped the run, if the cells may be at risk.
    pub(super) hazard: Option<String>,
    /// Since when no reset or emergency has been seen.
    watched: Mark,
    pub(super) cycle: usize,
    pub(super) stage: usize,
    /// How long a charge and a discharge take.
    pub(super) times: [Duration; 2],
    pub(super) next_point: Duration,
}

pub(super) async fn each_gauge(
    bench: &mut Bench,
    read: impl AsyncFn(&mut Bench, Pack) -> Outcome<usize>,
) -> Outcome<[usize; 2]> {
    bench.halt_for_gauges().await?;
    let values = [read(bench, Pack::ALL[0]).await?, read(bench, Pack::ALL[1]).await?];
    bench.resume().await.map(|_| values)
}

/// With the fixture's thermistors in place of the card's, the packs would read 25 °C as they burned.
pub(crate) async fn refuse_fixture_thermistors(
    bench: &mut Bench,
    trial: Celsius,
    follows: Celsius,
    wait: Duration,
) -> Outcome {
    for pack in Pack::ALL {
        let before = bench.reported(pack, reported::TEMPERATURE).await?;
        bench.set_temperature(pack, trial).await?;
        bench.wait(wait).await?;
        let moved = bench.reported(pack, reported::TEMPERATURE).await? - before;
        bench.set_thermistor(pack.lower(), Thermistor::Open).await?;
        bench.set_thermistor(pack.upper(), Thermistor::Open).await?;
        if moved > follows {
            let cause = format!(
                "{pack}'s temperature follows the fixture: put the card's own thermistors back"
            );
            return Err(BenchError::Wiring(cause).into());
        }
    }
    Ok(())
}

/// How long a charge and a discharge take, until one of each has been timed.
fn first_estimates(learning: &Learning, figures: &Figures) -> [Duration; 2] {
    [figures.time_at(learning.charge) + figures.taper, figures.time_at(learning.discharge)]
}

impl Learning {
    /// Cycles the packs. `version` takes the firmware's.
    pub async fn perform(
        &self,
        bench: &mut Bench,
        version: &mut Option<String>,
        on_twin: bool,
        tell: &dyn Fn(News),
    ) -> Outcome {
        let mut learner = Learner::new(self, bench, on_twin, tell)?;
        let outcome = learner.learn(bench, version).await;
        learner.finish(bench, outcome).await
    }
}

impl<'a> Learner<'a> {
    pub(crate) fn new(
        learning: &'a Learning,
        bench: &Bench,
        on_twin: bool,
        tell: &'a dyn Fn(News),
    ) -> Outcome<Self> {
        let figures = Figures::read(bench)?;
        let power = Power::new(learning, figures.instrument, on_twin);
        let times = first_estimates(learning, &figures);
        let (prompts, accepting, watched, cycle, stage, next_point) = Default::default();
        let guards = Pack::ALL.map(Guard::new);
        Ok(Self {
            learning,
            figures,
            power,
            first_stages: None,
            hazard: None,
            tell,
            guards,
            prompts,
            accepting,
            watched,
            cycle,
            stage,
            times,
            next_point,
        })
    }

    /// However the cycling ended, the current stops first, and then what the guards saw is recorded.
    pub(crate) async fn finish(&mut self, bench: &mut Bench, mut outcome: Outcome) -> Outcome {
        for danger in self.power.stop(bench).await {
            self.say(bench, danger.to_string());
            if let Danger::MayBeOn { name, .. } = danger {
                let lost = BenchError::Wiring(format!("{name} could not be switched off"));
                outcome = outcome.and(Err(lost.into()));
            }
        }
        if let Some(hazard) = self.hazard.take() {
            let advice = "Make sure that no current flows, take the leads off the card, and watch \
                 the cells for heat or swelling";
            self.say(bench, format!("DANGER: {hazard}. {advice}"));
        }
        if outcome.is_err() && self.stage < self.figures.last_stage {
            // The card may be past reaching, and why the run stopped matters more.
            _ = self.remove_early_marks(bench).await;
        }
        bench.custody.is_guarded = false;
        self.guards.iter().try_for_each(|guard| guard.record(bench))?;
        outcome
    }

    /// A failure of the card, which is told as a DANGER once the current has stopped.
    pub(super) fn stop_for_hazard(
        &mut self,
        expected: impl Into<String>,
        seen: impl Into<String>,
    ) -> Stop {
        let stop = Stop::fail(expected, seen);
        self.hazard = Some(stop.to_string());
        stop
    }

    pub(crate) fn say(&self, bench: &mut Bench, text: String) {
        (self.tell)(News::Event(bench.now(), text.clone()));
        bench.note(format!("at {:.1} h: {text}", bench.now().as_secs_f64() / 3600.0));
    }

    /// Brings the card up with the instruments off, and checks that it is safe to cycle.
    pub(crate) async fn begin(
        &mut self,
        bench: &mut Bench,
        version: &mut Option<String>,
    ) -> Outcome {
        bench.custody.is_guarded = true;
        bench.generic.connect().await?;
        if self.learning.instruments.is_none() {
            // Only now is the fixture's range known, and the first discharge is hours away.
            bench.check_bus_currents(self.learning.charge, self.learning.discharge)?;
        }
        bench.step("Switched the instruments off");
        for news in self.power.begin(bench).await? {
            self.say(bench, news);
        }
        bench.power_up().await?;
        bench.install().await?;
        *version = bench.firmware_version().await?;
        bench.step("Checked the card before the first charge");
        self.decline_offers_at_boot(bench).await?;
        bench.await_telemetry().await?;
        self.watched = bench.mark().await?;
        let Figures { thermistor_trial, thermistor_follows, poll, .. } = self.figures;
        if bench.generic.setup.offers.has(Capability::Thermistors) {
            refuse_fixture_thermistors(bench, thermistor_trial, thermistor_follows, poll).await?;
        }
        bench.begin_plot("The lowest and the highest cell");
        self.poll(bench, None).await?;
        while self.guards.iter().any(Guard::is_undecided) {
            bench.wait(poll).await?;
            self.poll(bench, None).await?;
        }
        Ok(())
    }

    async fn learn(&mut self, bench: &mut Bench, version: &mut Option<String>) -> Outcome {
        self.begin(bench, version).await?;
        let left = self.show_writes_left(bench).await?;
        let (mut stages, last_stage) = (self.read_stages(bench).await?, self.figures.last_stage);
        let needed = self.stage < last_stage;
        if needed {
            self.remove_early_marks(bench).await?;
            if let Some(doubt) = self.prompts.doubt(left).filter(|_| self.learning.write_nv) {
                let expected = "each gauge to have an NV write left that the firmware will offer";
                return Err(Stop::fail(expected, doubt));
            }
            self.phase(bench, Phase::Charge).await?;
            if self.learning.write_nv {
                self.try_offers(bench).await?;
            }
        }
        let most = bench.limit_max::<Count>("LEARN-1.cycles")?.value() as usize;
        while self.stage < last_stage && self.cycle < most {
            self.cycle += 1;
            self.phase(bench, Phase::Discharge).await?;
            self.phase(bench, Phase::Charge).await?;
            stages = self.read_stages(bench).await?;
        }
        bench.step(format!("Took the packs through {} cycles", self.cycle));
        bench.check("cycles", Reading::count(self.cycle), "LEARN-1.cycles")?;
        for (pack, stage) in Pack::ALL.into_iter().zip(stages) {
            bench.check(pack.key("learn_stage"), Reading::count(stage), "LEARN-1.stage")?;
        }
        let writing = self.learning.write_nv && needed && self.stage >= last_stage;
        if writing {
            self.keep(bench).await?;
        } else if needed {
            self.remove_early_marks(bench).await?;
            self.say(
                bench,
                "NV was not written, so this learning lasts only until the card next boots".into(),
            );
        } else if self.learning.write_nv {
            self.say(bench, "both gauges had learned already, so no NV write is spent".into());
        }
        self.count_writes(bench, left, writing.into()).await?;
        self.settle_imbalance(bench)
    }

    pub(crate) fn settle_imbalance(&mut self, bench: &Bench) -> Outcome {
        self.guards.iter_mut().try_for_each(|guard| guard.settle_imbalance(bench))
    }

    /// From the gauges themselves: the flight firmware's learning build claims stage 7 far too soon.
    pub(crate) async fn read_stages(&mut self, bench: &mut Bench) -> Outcome<[usize; 2]> {
        let [first, second] = each_gauge(bench, Bench::learn_stage).await?;
        self.stage = first.min(second);
        self.first_stages.get_or_insert([first, second]);
        let when = match self.cycle {
            0 => "at the start".into(),
            cycle => format!("after cycle {cycle}"),
        };
        self.say(bench, format!("learn stage {when}: {first} on pack 1, {second} on pack 2"));
        Ok([first, second])
    }

    /// Looks at everything that can stop the run, and answers any offer.
    pub(super) async fn poll(
        &mut self,
        bench: &mut Bench,
        phase: Option<Phase>,
    ) -> Outcome<[Sample; 2]> {
        // An instrument that has been changed would explain anything that the card shows.
        self.power.check(bench).await?;
        let since = std::mem::replace(&mut self.watched, bench.mark().await?);
        let rebooted = bench.heartbeats(since)?.iter().any(|beat| beat.state == NodeState::BootUp);
        let lost_power = match bench.generic.setup.offers.has(Capability::Edges) {
            true => !bench.edges(since, Signal::Vbusp).await?.is_empty(),
            false => bench.generic.setup.power.is_some() && !bench.is_on(Signal::Vbusp).await?,
        };
        if rebooted || lost_power {
            return Err(self.stop_for_hazard(
                "the card to keep running",
                "a reset, which loses what was learned",
            ));
        }
        if let Some(emergency) = bench.emergencies(since)?.iter().find(|e| e.code != 0) {
            let seen = format!("emergency {:#06x}, so its telemetry may be stale", emergency.code);
            return Err(self.stop_for_hazard("the card to report no trouble", seen));
        }
        let samples =
            [Sample::read(bench, Pack::ALL[0]).await?, Sample::read(bench, Pack::ALL[1]).await?];
        for (pack, sample) in Pack::ALL.into_iter().zip(samples) {
            if let Some(what) = self.guards[pack.index()].take(
                bench,
                &self.figures,
                sample,
                phase == Some(Phase::Charge),
            )? {
                return Err(self.stop_for_hazard(
                    "the packs to stay within their limits",
                    format!("{pack} stop the run on {what}, with {sample}"),
                ));
            }
        }
        self.answer_offer(bench).await?;
        Ok(samples)
    }
}
