//! Opening a session on the fixture, and ending it with every output off.

use std::sync::PoisonError;

use batt_core::{BenchError, Outcome, Stop};

use super::{GenericBench, unexpected};
use crate::capability::may_be_on;

use batt_protocol::{Answer, Command, FixtureKind, Refusal, VERSION};

/// Whether a test ended in a way that says something of the device, so that the bench may go on
/// being used.
pub fn is_judged<T>(outcome: &Outcome<T>) -> bool {
    !matches!(outcome, Err(Stop::Bench(_) | Stop::Aborted(_)))
}

impl GenericBench {
    /// Checks who the fixture is before giving it any command, then opens a session.
    pub async fn connect(&mut self) -> Outcome {
        self.event_loop.await_job().await?;
        let (version, serial, simulated) = match self.request(Command::Identify).await?.1 {
            Answer::Identity { version, serial, simulated } => {
                (version, String::from_utf8_lossy(&serial.0).into_owned(), simulated)
            }
            other => return Err(unexpected(&other)),
        };
        self.simulated |= simulated;
        if let Some(wanted) = self
            .setup
            .fixture_serial
            .as_ref()
            .filter(|wanted| !wanted.eq_ignore_ascii_case(&serial))
        {
            return Err(BenchError::WrongFixture(format!(
                "on this port is {serial}, and the rig file says {wanted}"
            ))
            .into());
        }
        if version != VERSION {
            return Err(BenchError::WrongFixture(format!(
                "speaks protocol {version}, and this batt-hil speaks {VERSION}"
            ))
            .into());
        }
        self.identified = true;
        self.command(Command::Hello(VERSION)).await?;
        self.mark().await?;
        if !self.event_loop.cables.is_lab() {
            let kind = self.ask_kind().await?;
            self.event_loop.fixture.kind = kind;
            self.setup.offers.fit_to(kind);
        }
        self.begin_watch().await
    }

    async fn ask_kind(&mut self) -> Outcome<FixtureKind> {
        match self.try_request(Command::Board).await?.1 {
            Err(Refusal::Syntax) => Ok(FixtureKind::Generic),
            Ok(Answer::Board(FixtureKind::BOARD_REVISION)) => Ok(FixtureKind::Board),
            Ok(Answer::Board(revision)) => Err(BenchError::WrongFixture(format!(
                "is board revision {revision}, and this batt-hil knows the ranges and errors only of revision {}",
                FixtureKind::BOARD_REVISION
            ))
            .into()),
            Ok(other) => Err(unexpected(&other)),
            Err(refusal) => Err(BenchError::Refused { command: Command::Board.to_string(), refusal }.into()),
        }
    }

    /// Confirms that the bench stayed sound to the end of a test, which `stop` may have ended.
    pub async fn confirm_sound(&mut self, stop: Option<&Stop>) -> Outcome {
        // In a session, a lab's equipment answers this only once it has read every setting back.
        let question =
            if self.event_loop.cables.is_lab() { Command::Identify } else { Command::Signals };
        let confirmed = self.command(question).await;
        let confirmed =
            confirmed.and_then(|_| self.event_loop.cables.check_can().map_err(Stop::from));
        let watched = if confirmed.is_ok() { self.end_watch().await } else { Ok(()) };
        if let Err(spoilt) = watched {
            // The bench can still put the device back, so only the verdict waits for `make_safe`.
            let Stop::Inconclusive(why) = spoilt else { return Err(spoilt) };
            self.spoilt_by = Some(why);
            return confirmed;
        }
        // A device that fell silent has failed only if the bench could have heard it.
        if let Some(failure @ Stop::Fail { .. }) = stop
            && !matches!(confirmed, Err(Stop::Bench(_)))
        {
            self.judge.keep_failure(failure);
        }
        confirmed
    }

    /// Switches every output off, however the test went. Returns how it ended after all.
    pub async fn make_safe<T>(&mut self, mut outcome: Outcome<T>) -> Outcome<T> {
        if let Some(why) = self.spoilt_by.take().filter(|_| is_judged(&outcome)) {
            outcome = Err(Stop::Inconclusive(why));
        }
        if let lost @ 1.. = std::mem::take(&mut self.event_loop.fixture.gaps_closed) {
            self.note(format!("{lost} of the fixture's reports did not arrive whole, and no edge was missed: check its cable"));
        }
        let is_safe = !self.identified || self.event_loop.make_safe().await;
        let mut dangers = std::mem::take(&mut self.event_loop.dangers);
        if !is_safe && !self.event_loop.cables.is_lab() {
            self.note("the fixture did not confirm the safe state, which is left to its watchdog");
            if is_judged(&outcome) {
                outcome = Err(BenchError::FixtureSilent("safe".into()).into());
            }
        } else if !is_safe && dangers.is_empty() {
            dangers.push(may_be_on("the lab's equipment"));
        }
        for provider in &self.providers {
            let mut provider = provider.lock().unwrap_or_else(PoisonError::into_inner);
            dangers.extend((!provider.make_safe()).then(|| may_be_on(&provider.name())));
        }
        for danger in dangers {
            self.notes.push(danger.clone());
            if is_judged(&outcome) {
                outcome = Err(BenchError::Wiring(danger).into());
            }
        }
        // Only now, because releasing a probe can be slow.
        self.session = None;
        match self.event_loop.logs.flush() {
            Err(error) if is_judged(&outcome) => Err(error.into()),
            _ => outcome,
        }
    }
}
