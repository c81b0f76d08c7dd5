//! The procedure: power up, cycle until both gauges have learned, and offer to keep it.

use super::guard::{Guard, Sample};
use super::phase::first_estimates;
use super::prompt::Prompts;
use super::{Learning, News, Phase, Power};
use crate::prelude::*;
use crate::{BenchError, NodeState};

pub(super) const POLL: Duration = Duration::from_secs(5);
/// For a new current to show in telemetry.
pub(super) const FIRST_POLL: Duration = Duration::from_secs(2);
/// The flight firmware looks every few minutes.
const OFFER_PATIENCE: Duration = Duration::from_secs(15 * 60);
/// The longest that an NV write takes, and a margin.
const NV_WRITE: Duration = Duration::from_secs(10);
const N_LEARN_CFG: u16 = 0x19F;
pub(super) const LAST_STAGE: usize = 7;

pub(crate) struct Learner<'a> {
    pub(super) learning: &'a Learning,
    pub(super) power: Power,
    pub(super) tell: &'a dyn Fn(News),
    guards: [Guard; 2],
    prompts: Prompts,
    /// The packs whose next offer is to be accepted.
    accepting: [bool; 2],
    /// Since when no reset or emergency has been seen.
    watched: Mark,
    pub(super) cycle: usize,
    pub(super) stage: usize,
    /// How long a charge and a discharge take.
    pub(super) times: [Duration; 2],
    pub(super) next_point: Duration,
}

async fn each_gauge(
    bench: &mut Bench,
    read: impl AsyncFn(&mut Bench, Pack) -> Outcome<usize>,
) -> Outcome<[usize; 2]> {
    bench.halt_for_gauges().await?;
    let values = [read(bench, Pack::ALL[0]).await?, read(bench, Pack::ALL[1]).await?];
    bench.resume().await.map(|_| values)
}

/// With the fixture's thermistors in place of the card's, the packs would read 25 °C as they burned.
pub(crate) async fn refuse_fixture_thermistors(bench: &mut Bench) -> Outcome {
    for pack in Pack::ALL {
        let before = bench.reported(pack, reported::TEMPERATURE).await?;
        bench.set_temperature(pack, celsius(40.0)).await?;
        bench.wait(POLL).await?;
        let moved = bench.reported(pack, reported::TEMPERATURE).await? - before;
        bench.set_thermistor(pack.lower(), Thermistor::Open).await?;
        bench.set_thermistor(pack.upper(), Thermistor::Open).await?;
        if moved > celsius(4.0) {
            let cause = format!(
                "{pack}'s temperature follows the fixture: put the card's own thermistors back"
            );
            return Err(BenchError::Wiring(cause).into());
        }
    }
    Ok(())
}

impl<'a> Learner<'a> {
    pub fn new(learning: &'a Learning, power: Power, tell: &'a dyn Fn(News)) -> Self {
        let times = first_estimates(learning);
        let (prompts, accepting, watched, cycle, stage, next_point) = Default::default();
        let guards = Pack::ALL.map(Guard::new);
        Self {
            learning,
            power,
            tell,
            guards,
            prompts,
            accepting,
            watched,
            cycle,
            stage,
            times,
            next_point,
        }
    }

    /// However it ends, the current stops first, and then what the guards saw is recorded.
    pub async fn run(mut self, bench: &mut Bench, version: &mut Option<String>) -> Outcome {
        let mut outcome = self.learn(bench, version).await;
        for instrument in self.power.stop(bench).await {
            self.say(
                bench,
                format!("DANGER: {instrument} may still be on. Switch it off by hand now"),
            );
            let lost = BenchError::Wiring(format!("{instrument} could not be switched off"));
            outcome = outcome.and(Err(lost.into()));
        }
        self.guards.iter().try_for_each(|guard| guard.record(bench))?;
        outcome
    }

    fn say(&self, bench: &mut Bench, text: String) {
        (self.tell)(News::Event(bench.now(), text.clone()));
        bench.note(format!("at {:.1} h: {text}", bench.now().as_secs_f64() / 3600.0));
    }

    async fn learn(&mut self, bench: &mut Bench, version: &mut Option<String>) -> Outcome {
        bench.connect().await?;
        bench.step("Switched the instruments off");
        for identity in self.power.begin(bench).await? {
            self.say(bench, identity);
        }
        bench.power_up().await?;
        bench.install().await?;
        *version = bench.firmware_version().await?;
        bench.step("Checked the card before the first charge");
        bench.await_telemetry().await?;
        self.watched = bench.mark().await?;
        refuse_fixture_thermistors(bench).await?;
        bench.begin_plot("The lowest and the highest cell");
        self.poll(bench, None).await?;
        while self.guards.iter().any(Guard::is_undecided) {
            bench.wait(POLL).await?;
            self.poll(bench, None).await?;
        }
        let left = self.show_writes_left(bench).await?;
        if self.learning.write_nv && left.contains(&0) {
            return Err(Stop::fail("each gauge to have an NV write left", "one with none"));
        }

        let mut stages = self.read_stages(bench).await?;
        let needed = self.stage < LAST_STAGE;
        if needed {
            self.phase(bench, Phase::Charge).await?;
        }
        let most = bench.limit_max::<Count>("LEARN-1.cycles")?.value() as usize;
        while self.stage < LAST_STAGE && self.cycle < most {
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
        let writing = self.learning.write_nv && needed && self.stage == LAST_STAGE;
        if writing {
            self.keep(bench).await?;
        } else if needed {
            self.say(
                bench,
                "NV was not written, so this learning lasts only until the card next boots".into(),
            );
        }
        let after = self.show_writes_left(bench).await?;
        let limit = if writing { "LEARN-3.permitted" } else { "LEARN-3.unpermitted" };
        for pack in Pack::ALL {
            let spent = left[pack.index()].abs_diff(after[pack.index()]);
            bench.check(pack.key("nv_writes_spent"), Reading::count(spent), limit)?;
        }
        Ok(())
    }

    async fn show_writes_left(&self, bench: &mut Bench) -> Outcome<[usize; 2]> {
        let left = each_gauge(bench, Bench::nv_writes_left).await?;
        self.say(bench, format!("NV writes left: {} on pack 1, {} on pack 2", left[0], left[1]));
        Ok(left)
    }

    /// From the gauges themselves: the flight firmware's learning build claims stage 7 far too soon.
    async fn read_stages(&mut self, bench: &mut Bench) -> Outcome<[usize; 2]> {
        let [first, second] = each_gauge(bench, Bench::learn_stage).await?;
        self.stage = first.min(second);
        self.say(
            bench,
            format!(
                "learn stage after cycle {}: {first} on pack 1, {second} on pack 2",
                self.cycle
            ),
        );
        Ok([first, second])
    }

    /// Looks at everything that can stop the run, and answers any offer.
    pub(super) async fn poll(
        &mut self,
        bench: &mut Bench,
        phase: Option<Phase>,
    ) -> Outcome<[Sample; 2]> {
        let since = std::mem::replace(&mut self.watched, bench.mark().await?);
        let rebooted = bench.heartbeats(since)?.iter().any(|beat| beat.state == NodeState::BootUp);
        if rebooted || !bench.edges(since, Signal::Vbusp).await?.is_empty() {
            return Err(Stop::fail(
                "the card to keep running",
                "a reset, which loses what was learned",
            ));
        }
        if let Some(emergency) = bench.emergencies(since)?.iter().find(|e| e.code != 0) {
            let seen = format!("emergency {:#06x}, so its telemetry may be stale", emergency.code);
            return Err(Stop::fail("the card to report no trouble", seen));
        }
        let samples =
            [Sample::read(bench, Pack::ALL[0]).await?, Sample::read(bench, Pack::ALL[1]).await?];
        for (pack, sample) in Pack::ALL.into_iter().zip(samples) {
            if let Some(what) =
                self.guards[pack.index()].take(bench, sample, phase == Some(Phase::Charge))?
            {
                return Err(Stop::fail(
                    "the packs to stay within their limits",
                    format!("{pack} stop the run on {what}"),
                ));
            }
        }
        if let Some(pack) = self.prompts.take(&bench.take_console()) {
            let yes = std::mem::take(&mut self.accepting[pack.index()]);
            bench.type_on_console(if yes { "y" } else { "n" }).await?;
            self.say(
                bench,
                format!(
                    "answered {} to the offer to write {pack}'s NV",
                    if yes { "yes" } else { "no" }
                ),
            );
        }
        self.power.check(bench).await.map(|()| samples)
    }

    /// Holds the packs full until the firmware has offered to write each gauge's NV.
    async fn keep(&mut self, bench: &mut Bench) -> Outcome {
        bench.step("Waited for the firmware to offer the NV writes");
        self.show_writes_left(bench).await?;
        // Firmware offers once, when it first marks the shadow as learned. Unmarking it asks again.
        bench.halt_for_gauges().await?;
        for pack in Pack::ALL {
            let shadow = bench.read_gauge(pack, N_LEARN_CFG).await?;
            bench.write_gauge(pack, N_LEARN_CFG, shadow & !(1 << 4)).await?;
        }
        let began = bench.resume().await?;
        self.accepting = [true; 2];
        while self.accepting.contains(&true) {
            if bench.since(began) > OFFER_PATIENCE {
                return Err(Stop::fail(
                    "an offer for each pack on the console",
                    "none: flash a learning build",
                ));
            }
            bench.wait(FIRST_POLL).await?;
            self.poll(bench, Some(Phase::Charge)).await?;
        }
        bench.wait(NV_WRITE).await
    }
}
