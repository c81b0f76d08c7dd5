//! The MCU, through the debug probe.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Duration;

use batt_core::error::with_causes;
use batt_core::{BenchError, Outcome, Stop};
use batt_protocol::Signal;
use probe_rs::Session;

use crate::card::node_id_for;
use crate::image::Segment;
use crate::probe::{Autopsy, ProbeResult, stm32};
use crate::{Bench, ControlPin, Mark, probe};

const ATTACH_ATTEMPTS: u32 = 3;
/// probe-rs measures this on the wall clock.
const HALT_TIMEOUT: Duration = Duration::from_secs(2);

impl Bench {
    /// Runs `work` on a session, attaching first if the card has lost power since the last one.
    pub(crate) async fn with_probe<T: Send + 'static>(
        &mut self,
        doing: &str,
        work: impl FnOnce(&mut Session) -> ProbeResult<T> + Send + 'static,
    ) -> Outcome<T> {
        self.require_power(doing).await?;
        let losses = self.link.fixture.power_losses;
        if self.session.as_ref().is_some_and(|(_, attached)| *attached != losses) {
            self.detach().await?;
        }
        let mut session = match self.session.take() {
            Some((session, _)) => session,
            None => self.attach().await?,
        };
        let (result, session) = self.link.run_job(move || (work(&mut session), session)).await?;
        self.session = Some((session, losses));
        match result {
            Ok(value) => Ok(value),
            Err(error) => {
                self.require_power(doing).await?;
                Err(BenchError::Probe(format!("{doing} failed: {}", with_causes(&*error))).into())
            }
        }
    }

    /// A card that has switched itself off is the card's failure, not the probe's.
    async fn require_power(&mut self, doing: &str) -> Outcome {
        match self.power_problem().await? {
            Some(problem) => {
                Err(Stop::fail(format!("the card to stay powered for {doing}"), problem))
            }
            None => Ok(()),
        }
    }

    async fn power_problem(&mut self) -> Outcome<Option<&'static str>> {
        let powered = self.is_on(Signal::Vbusp).await?;
        Ok((!powered).then(|| {
            if self.link.fixture.is_on(Signal::Fault) {
                "the breaker tripped"
            } else {
                "VBUSP down"
            }
        }))
    }

    async fn attach(&mut self) -> Outcome<Session> {
        let mut cause = String::new();
        for attempt in 1..=ATTACH_ATTEMPTS {
            let (open, chip) = (self.link.wires.probe(), self.setup.chip.clone());
            // Attaching under reset restarts the card, so it is only for the first contact.
            let under_reset = self.setup.attach_under_reset && !self.booted;
            let is_stm32 = self.setup.profile.chip.is_stm32;
            let attach = move |probe| {
                let mut session = probe::attach(probe, &chip, under_reset)?;
                if is_stm32 {
                    stm32::freeze_watchdogs(&mut session)?;
                }
                ProbeResult::Ok(session)
            };
            match self.link.run_job(move || open().map(attach)).await?? {
                Ok(session) => return Ok(session),
                Err(error) => cause = with_causes(&*error),
            }
            self.notes.push(format!("attach attempt {attempt} failed: {cause}"));
            self.wait(Duration::from_millis(200)).await?;
        }
        let advice = "check the SWD cable, or set `attach_under_reset = true` in the rig file";
        Err(BenchError::Probe(format!(
            "cannot attach to the {} ({cause}): {advice}",
            self.setup.chip
        ))
        .into())
    }

    /// Ending a session talks to the chip, so it too is a job.
    pub(super) async fn detach(&mut self) -> Outcome {
        let Some(session) = self.session.take() else { return Ok(()) };
        self.link.run_job(move || drop(session)).await
    }

    /// Returns whether anything had to be written. If so, the core is left halted.
    pub(super) async fn program(&mut self, doing: &str, segments: Vec<Segment>) -> Outcome<bool> {
        let shown = self.link.observer.as_ref().map(|observer| observer.progress.clone());
        let progress = move |part| {
            _ = shown.as_ref().map(|shown| shown.lock().map(|mut shown| *shown = Some(part)))
        };
        let is_data = segments.iter().all(|part| self.setup.profile.data.contains(&part.address));
        let erases = Arc::new(AtomicU32::new(0));
        let counter = erases.clone();
        let write = move |session: &mut _| probe::program(session, &segments, progress, &counter);
        let written = self.with_probe(doing, write).await;
        let erases = erases.load(Ordering::Relaxed);
        if is_data {
            self.count(|done| &mut done.data_erases, erases);
        } else {
            self.count(|done| &mut done.firmware_erases, erases);
        }
        written
    }

    /// Stops the core where it is. Its pins keep their levels.
    pub async fn halt(&mut self) -> Outcome {
        self.count(|done| &mut done.halts, 1);
        self.with_probe("halting", |session| Ok(session.core(0)?.halt(HALT_TIMEOUT).map(drop)?))
            .await
    }

    /// Lets a halted core go on, and returns a moment just before it did.
    pub async fn resume(&mut self) -> Outcome<Mark> {
        let before = self.mark().await?;
        self.with_probe("resuming", |session| Ok(session.core(0)?.run()?)).await.map(|()| before)
    }

    /// Resets the MCU and holds it before its first instruction, with every pin floating.
    pub async fn hold_in_reset(&mut self) -> Outcome {
        self.count(|done| &mut done.resets, 1);
        self.with_probe("a reset", |session| {
            Ok(session.core(0)?.reset_and_halt(HALT_TIMEOUT).map(drop)?)
        })
        .await
    }

    /// Resets the MCU with its power on, and waits for its heartbeat.
    pub async fn reset(&mut self) -> Outcome<Mark> {
        self.hold_in_reset().await?;
        let released = self.resume().await?;
        self.await_boot(released).await.map(|_| released)
    }

    /// Drives one of the MCU's outputs, and returns a moment just before it moved. Use
    /// [`hold_in_reset`](Self::hold_in_reset) first, or the firmware may drive it back.
    pub async fn drive(&mut self, pin: ControlPin, high: bool) -> Outcome<Mark> {
        if !self.setup.profile.chip.is_stm32 {
            return Err(BenchError::Test("driving pins needs an STM32 card".into()).into());
        }
        let before = self.mark().await?;
        self.count(|done| &mut done.pins_driven, 1);
        self.with_probe("driving a pin", move |session| stm32::drive(session, pin, high))
            .await
            .map(|()| before)
    }

    /// The node id that the MCU's option byte DATA0 asks for.
    pub async fn node_id_in_option_byte(&mut self) -> Outcome<u8> {
        self.with_probe("reading the option bytes", stm32::option_data0).await.map(node_id_for)
    }

    /// Works out why the card is silent. It has failed, unless the bench turns out to be at fault.
    pub async fn explain_silence(&mut self, expected: &str) -> Stop {
        match self.examine().await {
            Ok(found) => Stop::fail(expected, format!("nothing, and found {found}")),
            Err(stop) => stop,
        }
    }

    async fn examine(&mut self) -> Outcome<String> {
        self.link.wires.check_can()?;
        if let Some(problem) = self.power_problem().await? {
            return Ok(problem.into());
        }
        self.count(|done| &mut done.halts, 1);
        let is_stm32 = self.setup.profile.chip.is_stm32;
        let examine = move |session: &mut Session| {
            Ok((is_stm32 && stm32::can_unacknowledged(session)?, Autopsy::perform(session)?))
        };
        let (unacknowledged, autopsy) =
            self.with_probe("examining the silent card", examine).await?;
        if !unacknowledged {
            return Ok(autopsy.describe(&self.setup.images()));
        }
        // A model's cable cannot come loose, so there it is the firmware's bitrate or pins.
        if self.simulated {
            return Ok(
                "its CAN frames unacknowledged, so its bitrate or its CAN pins are wrong".into()
            );
        }
        Err(BenchError::Wiring("the card sends on CAN and nobody acknowledges: check the CAN cable and both terminators".into()).into())
    }
}
