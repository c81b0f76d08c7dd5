//! The MCU, through the debug probe.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Duration;

use batt_core::error::with_causes;
use batt_core::{BenchError, Outcome, Stop};

use super::{GenericBench, Mcu};
use crate::cables::Insight;
use crate::capability::Capability;
use crate::event_loop::Mark;
use crate::image::Segment;
use crate::probe;
use crate::probe::stm32::CanTrouble;
use crate::probe::{CoreState, HALT_TIMEOUT, ProbeResult, stm32};
use crate::profile::Profile;

use probe_rs::probe::Probe;
use probe_rs::{MemoryInterface, Session};

const ATTACH_ATTEMPTS: u32 = 3;
/// As many as tell of one panic.
const PANIC_LINES: usize = 3;

impl GenericBench {
    /// The device's MCU. Without one the test is skipped.
    pub fn mcu(&self) -> Outcome<&Mcu> {
        self.setup
            .mcu
            .as_ref()
            .ok_or_else(|| Stop::Skipped("this device has no MCU that the harness knows of".into()))
    }

    /// Its firmware's profile.
    pub fn profile(&self) -> Outcome<&'static Profile> {
        Ok(self.mcu()?.profile)
    }

    /// Flashes the image that the run was given, and resets the MCU. Returns whether anything had to
    /// be written. It is for a device with terminals, once it has power. The card is flashed before
    /// each test.
    pub async fn flash_firmware(&mut self) -> Outcome<bool> {
        let written = self.program("flashing", self.mcu()?.segments()).await?;
        self.hold_in_reset().await?;
        self.booted = true;
        self.resume().await.map(|_| written)
    }

    /// Runs `work` on a session, attaching first if the card has lost power since the last one.
    pub async fn with_probe<T: Send + 'static>(
        &mut self,
        doing: &str,
        work: impl FnOnce(&mut Session) -> ProbeResult<T> + Send + 'static,
    ) -> Outcome<T> {
        self.require(Capability::Debug)?;
        tracing::debug!(doing, "using the probe");
        // Where power can only be asked after, that would delay the work. It is asked if the work fails.
        if self.setup.offers.has(Capability::Edges) || !self.event_loop.is_powered() {
            self.require_power(doing).await?;
        }
        let losses = self.event_loop.fixture.power_losses;
        if self.session.as_ref().is_some_and(|(_, attached)| *attached != losses) {
            self.detach().await?;
        }
        let mut session = match self.session.take() {
            Some((session, _)) => session,
            None => match self.attach().await {
                Err(stop @ Stop::Bench(BenchError::Probe(_))) => {
                    return self.require_power(doing).await.and(Err(stop));
                }
                attached => attached?,
            },
        };
        // A CMSIS-DAP probe holds a write back until the next read.
        let flushed = |session: &mut Session| {
            let value = work(session)?;
            session.core(0)?.flush()?;
            ProbeResult::Ok(value)
        };
        let (result, session) =
            self.event_loop.run_job(move || (flushed(&mut session), session)).await?;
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
        let Some(power) = self.setup.power else { return Ok(None) };
        self.mark().await?;
        if self.level_after_mark(power.on.0).await? {
            return Ok(None);
        }
        let is_tripped = self.level_after_mark(power.tripped.0).await?;
        Ok(Some(if is_tripped { power.tripped.1 } else { power.on.1 }))
    }

    async fn attach(&mut self) -> Outcome<Session> {
        let mut cause = String::new();
        for attempt in 1..=ATTACH_ATTEMPTS {
            let (open, chip) = (self.event_loop.cables.probe(), self.mcu()?.chip.clone());
            // Attaching under reset restarts the card, so it is only for the first contact.
            let under_reset = self.mcu()?.attach_under_reset && !self.booted;
            let is_stm32 = self.profile()?.chip.is_stm32();
            let khz = self.mcu()?.probe_khz;
            let attach = move |mut probe: Probe| {
                if let Some(khz) = khz {
                    probe.set_speed(khz)?;
                }
                let mut session = probe::attach(probe, &chip, under_reset)?;
                if is_stm32 {
                    stm32::freeze_timers(&mut session)?;
                }
                ProbeResult::Ok(session)
            };
            match self.event_loop.run_job(move || open().map(attach)).await? {
                Ok(Ok(session)) => return Ok(session),
                Ok(Err(error)) => cause = with_causes(&*error),
                // A probe that has just been closed can be busy, or off the bus, for a moment.
                Err(error) if attempt < ATTACH_ATTEMPTS => cause = error.to_string(),
                Err(error) => return Err(error.into()),
            }
            tracing::warn!(attempt, cause, "could not attach");
            self.notes.push(format!("attach attempt {attempt} failed: {cause}"));
            self.wait(Duration::from_millis(200)).await?;
        }
        let advice = "check the SWD cable, or set `attach_under_reset = true` in the rig file";
        Err(BenchError::Probe(format!(
            "cannot attach to the {} ({cause}): {advice}",
            self.mcu()?.chip
        ))
        .into())
    }

    /// Ending a session talks to the chip, so it too is a job.
    pub async fn detach(&mut self) -> Outcome {
        let Some(session) = self.session.take() else { return Ok(()) };
        self.event_loop.run_job(move || drop(session)).await
    }

    /// Returns whether anything had to be written. If so, the core is left halted.
    pub async fn program(&mut self, doing: &str, segments: Vec<Segment>) -> Outcome<bool> {
        let shown = self.event_loop.watcher.as_ref().map(|watcher| watcher.flash_progress());
        let progress = move |part| {
            _ = shown.as_ref().map(|shown| shown.lock().map(|mut shown| *shown = Some(part)))
        };
        let data = &self.profile()?.data;
        let is_data = segments.iter().all(|part| data.contains(&part.address));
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

    /// Adds what only a twin can tell to the logs, and returns the addresses that it executed.
    pub fn keep_insight(&mut self) -> Result<Vec<u32>, BenchError> {
        let Insight { files, executed } = self.event_loop.cables.take_insight();
        files.iter().try_for_each(|(name, text)| self.event_loop.logs.write_whole(name, text))?;
        Ok(executed)
    }

    /// Notes the lines with which the kernel told its console of a panic. Such a kernel may then reset
    /// the MCU, and leave nothing else to find.
    pub fn note_panics(&mut self) {
        let console = self.take_console();
        let Ok(mcu) = self.mcu() else { return };
        let told = |line: &str| {
            let start = mcu.profile.kernel.panic_lines.iter().find_map(|mark| line.find(mark))?;
            let text: String =
                line[start..].chars().take_while(|c| !c.is_control()).take(200).collect();
            let address = text
                .rsplit_once("0x")
                .and_then(|(_, hex)| u32::from_str_radix(hex.trim(), 16).ok());
            let place = address.and_then(|address| mcu.firmware.call_at(address));
            Some(format!(
                "`{}`{}",
                text.trim(),
                place.map(|call| format!(" in {call}")).unwrap_or_default()
            ))
        };
        let lines: Vec<_> = console.lines().filter_map(told).take(PANIC_LINES).collect();
        if !lines.is_empty() {
            self.notes.push(format!("the kernel panicked, and printed {}", lines.join(", then ")));
        }
    }

    /// Works out why the card is silent. It has failed, unless the bench turns out to be at fault.
    pub async fn explain_silence(&mut self, expected: &str) -> Stop {
        match self.examine().await {
            Ok(found) => Stop::fail(expected, format!("nothing, and found {found}")),
            Err(stop) => stop,
        }
    }

    async fn examine(&mut self) -> Outcome<String> {
        self.event_loop.cables.check_can()?;
        if let Some(problem) = self.power_problem().await? {
            return Ok(problem.into());
        }
        if self.offered(Capability::Debug).is_err() {
            return Ok("no cause, having no probe to look with".into());
        }
        self.count(|done| &mut done.halts, 1);
        let mcu = self.mcu()?.clone();
        let examine = move |session: &mut Session| {
            let trouble =
                if mcu.profile.chip.is_stm32() { stm32::can_trouble(session)? } else { None };
            Ok((trouble, CoreState::read(session, mcu.profile, &mcu.images())?))
        };
        let (trouble, core_state) = self.with_probe("examining the silent MCU", examine).await?;
        if !core_state.calls.is_empty() {
            self.event_loop
                .logs
                .write_whole("backtrace.log", core_state.backtrace_text().as_bytes())?;
        }
        // A model's cable cannot come loose, so there it is the card's own doing.
        let seen = match (trouble, self.simulated) {
            (None, _) | (Some(CanTrouble::Garbled), true) => {
                return Ok(core_state.describe(&self.mcu()?.images()));
            }
            (Some(CanTrouble::Unacknowledged), true) => {
                return Ok(
                    "its CAN frames unacknowledged, so its bitrate or its CAN pins are wrong"
                        .into(),
                );
            }
            (Some(CanTrouble::Unacknowledged), false) => "nobody acknowledges",
            (Some(CanTrouble::Garbled), false) => "sees errors in its own bits",
        };
        let advice = "check the CAN cable and both terminators";
        Err(BenchError::Wiring(format!("the device sends on CAN and {seen}: {advice}")).into())
    }
}
