//! The one way out for a command: its checks, and finding who carries it out.

use std::sync::{Arc, Mutex, PoisonError};

use batt_core::units::{Amps, Quantity};
use batt_core::{BenchError, Outcome, Stop};

use super::GenericBench;
use super::ranges::refuse_out_of_range;
use crate::capability::{Capability, Provider, output_uncertainty};
use crate::event_loop::Mark;

use batt_protocol::{Answer, Command, FixtureKind, Micro, Refusal, Switch, board, limits};

/// The error for an answer that does not fit its question.
pub fn unexpected(answer: &Answer) -> Stop {
    BenchError::WrongFixture(format!("gave `{answer}` in reply to another question")).into()
}

/// A quantity as a command carries it.
pub fn micro(quantity: impl Quantity) -> Outcome<Micro> {
    if !quantity.value().is_finite() {
        return Err(BenchError::Test("a stimulus is not a number".into()).into());
    }
    Ok(Micro::from_units(quantity.value()))
}

/// What a bench must have for a command. Switching something off, or limiting it, is done on any bench.
/// So is powering the OPD, which may have a supply that is always on.
fn needed_for(command: &Command) -> Option<Capability> {
    match command {
        Command::Source(None)
        | Command::Load(_, Micro(0))
        | Command::Aux(_, None)
        | Command::Switch(_, false)
        | Command::Switch(Switch::OpdPower, _)
        | Command::CellLimit(..) => None,
        _ => Capability::of(command),
    }
}

impl GenericBench {
    /// Lets other equipment take over whatever it offers.
    pub fn add_provider(&mut self, provider: impl Provider + 'static) {
        self.setup.offers.add(self.providers.len(), provider.offers());
        self.providers.push(Arc::new(Mutex::new(provider)));
    }

    /// Skips the test unless the bench has this capability.
    pub fn require(&mut self, capability: Capability) -> Outcome {
        self.note_use(capability);
        self.offered(capability)
    }

    fn note_use(&mut self, capability: Capability) {
        if !self.used.contains(&capability) {
            self.used.push(capability);
        }
    }

    pub(super) fn offered(&self, capability: Capability) -> Outcome {
        if self.setup.offers.has(capability) {
            Ok(())
        } else {
            Err(Stop::Skipped(capability.lacking()))
        }
    }

    /// Refuses a command that is past the fixture's limits or a terminal's range, or that would
    /// overload a cell channel. Skips the test if the bench's provider cannot reach that far.
    pub fn check_command(&self, command: &Command) -> Outcome {
        let refused = |refusal| BenchError::Refused { command: command.to_string(), refusal };
        // What only our board cannot reach is left to its offers, below.
        let checked = self.setup.offers.kind().check(command);
        checked.or_else(|_| limits::check(command)).map_err(refused)?;
        self.setup.wiring.as_ref().map_or(Ok(()), |wiring| refuse_out_of_range(wiring, command))?;
        self.refuse_overload(command)?;
        needed_for(command).map_or(Ok(()), |needed| self.offered(needed))?;
        let offer = self.setup.offers.serving(command).map(|(_, offer)| offer);
        match offer.and_then(|offer| offer.out_of_range(command).zip(offer.range.as_ref())) {
            Some((setting, range)) => Err(Stop::Skipped(format!(
                "`{command}` needs a setting of {setting}, and this bench's range is {} to {}",
                range.start(),
                range.end()
            ))),
            None => Ok(()),
        }
    }

    /// For a request that the fixture may refuse because of the device.
    pub async fn try_request(
        &mut self,
        command: Command,
    ) -> Outcome<(Mark, Result<Answer, Refusal>)> {
        self.check_command(&command)?;
        needed_for(&command).into_iter().for_each(|needed| self.note_use(needed));
        let cuts_power =
            matches!(command, Command::Safe | Command::Switch(Switch::OpdPower, false));
        let next = self.loading.after(&command);
        self.loading = self.loading.worse_of(next);
        let (mark, answer) = match self.setup.offers.serving(&command) {
            Some((Some(provider), _)) => self.ask_provider(provider, command).await?,
            _ => self.ask_fixture(command).await?,
        };
        if answer.is_ok() {
            self.loading = next;
        }
        // A bench that reports no edges has to be told.
        if let Some(power) = self.event_loop.power.filter(|_| cuts_power)
            && !self.setup.offers.has(Capability::Edges)
        {
            self.event_loop.fixture.set_level(power, false);
        }
        Ok((mark, answer))
    }

    async fn ask_fixture(&mut self, command: Command) -> Outcome<(Mark, Result<Answer, Refusal>)> {
        let host = self.now();
        let (fixture, answer) = self.event_loop.exchange(command).await?;
        Ok((
            Mark { host, fixture, uncertainty: output_uncertainty(self.setup.offers.kind()) },
            answer,
        ))
    }

    /// Other equipment has no share in the fixture's clock, so its moment is known only to lie
    /// between a mark before and a mark after.
    async fn ask_provider(
        &mut self,
        number: usize,
        command: Command,
    ) -> Outcome<(Mark, Result<Answer, Refusal>)> {
        let (before, _) = self.ask_fixture(Command::Signals).await?;
        let provider = self.providers[number].clone();
        let job =
            move || provider.lock().unwrap_or_else(PoisonError::into_inner).carry_out(&command);
        let answer = self.run_job(job).await??;
        let (after, _) = self.ask_fixture(Command::Signals).await?;
        // The mark keeps the earlier time, so that a search for edges since then misses none.
        let uncertainty = after.after(before).value.value() + after.uncertainty;
        Ok((Mark { uncertainty, ..before }, Ok(answer)))
    }

    /// A refusal is a bench error.
    pub async fn request(&mut self, command: Command) -> Outcome<(Mark, Answer)> {
        let (mark, answer) = self.try_request(command.clone()).await?;
        let refused = |refusal| BenchError::Refused { command: command.to_string(), refusal };
        Ok((mark, answer.map_err(refused)?))
    }

    /// For a request whose answer says nothing.
    pub async fn command(&mut self, command: Command) -> Outcome<Mark> {
        Ok(self.request(command).await?.0)
    }

    /// Fixes every cell's current limit. Until then it is 600 mA, and rises as far as a load needs.
    pub async fn limit_cells(&mut self, current: Amps) -> Outcome {
        self.send_cell_limit(current).await.map(|()| self.loading.limit_is_fixed = true)
    }

    /// Sets every cell's current limit, and leaves it free to rise. A limit is a ceiling, so our
    /// board gets its highest in place of one that only another fixture has.
    pub async fn send_cell_limit(&mut self, current: Amps) -> Outcome {
        let mut limit = micro(current)?;
        if self.setup.offers.kind() == FixtureKind::Board && limits::CELL_AMPS.contains(&limit) {
            limit = limit.min(Micro::from_units(board::MOST_CELL_LIMIT));
        }
        for channel in 1..=batt_protocol::CELLS as u8 {
            self.command(Command::CellLimit(channel, limit)).await?;
        }
        Ok(())
    }
}
