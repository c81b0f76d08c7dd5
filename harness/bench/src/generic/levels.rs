//! A signal's level. This is all that a bench without the fixture's timer can tell of a signal.

use std::time::Duration;

use batt_core::units::{Quantity, Seconds, Volts};
use batt_core::{Outcome, Stop};

use super::{GenericBench, unexpected};
use crate::capability::{Capability, Sense};
use crate::event_loop::Mark;

use batt_protocol::{Answer, Bytes, Command, Signal};

const BETWEEN_LOOKS: Duration = Duration::from_millis(10);

impl GenericBench {
    /// Whether a signal is on now.
    pub async fn is_on(&mut self, signal: Signal) -> Outcome<bool> {
        let unseen = || Stop::Skipped(Self::cannot_see(self.signal_name(signal)));
        let on = match self.setup.offers.sense(signal).ok_or_else(unseen)? {
            Sense::Timed => {
                self.mark().await?;
                let on = self.event_loop.fixture.is_on(signal);
                return self.vouch_for_edges().await.map(|()| on);
            }
            Sense::Reading { channel, on, off } => {
                let level = if self.event_loop.fixture.is_on(signal) { off } else { on };
                let [reading] = self.read::<Volts, 1>([channel]).await?;
                reading.value.value() / level > 1.0
            }
            // A device that has no supply shows nothing.
            Sense::Register { .. } if !self.loading.opd_powered => false,
            Sense::Register { bus, address, register, mask, bits } => {
                let write = Bytes([register].into());
                match self.request(Command::I2c { bus, address, write, read: 1 }).await?.1 {
                    Answer::Bytes(Bytes(read)) if read.len() == 1 => read[0] & mask == bits,
                    other => return Err(unexpected(&other)),
                }
            }
            Sense::Input => match self.request(Command::Signals).await?.1 {
                Answer::Signals(_, signals) => signals.contains(&signal),
                other => return Err(unexpected(&other)),
            },
        };
        self.event_loop.fixture.set_level(signal, on);
        Ok(on)
    }

    /// Why a test that watches this signal is skipped.
    pub fn cannot_see(signal: &str) -> String {
        format!("this bench cannot see `{signal}`")
    }

    /// Waits for a signal to go to a level, from the other one, after a stimulus. Returns how long that
    /// took, or `None` if it did not within `patience`. Without edge times that is the most that it can
    /// have taken, and the patience begins only now, since the stimulus may have taken a while.
    pub async fn await_change(
        &mut self,
        stimulus: Mark,
        signal: Signal,
        on: bool,
        patience: Duration,
    ) -> Outcome<Option<Seconds>> {
        if self.setup.offers.has(Capability::Edges) {
            let edge = self.first_edge(stimulus, signal, on, patience).await?;
            return Ok(edge.map(|edge| edge.after(stimulus).value));
        }
        let deadline = self.now() + patience;
        loop {
            let is_late = self.now() >= deadline;
            if self.is_on(signal).await? == on {
                return Ok(Some(self.since(stimulus).into()));
            } else if is_late {
                return Ok(None);
            }
            self.wait(BETWEEN_LOOKS.max(patience / 200)).await?;
        }
    }

    /// Waits for a signal to be at a level. If it is not within `patience`, the card has failed.
    pub async fn expect_level(&mut self, signal: Signal, on: bool, patience: Duration) -> Outcome {
        let now = self.mark().await?;
        let is_there =
            self.setup.offers.has(Capability::Edges) && self.event_loop.fixture.is_on(signal) == on;
        if is_there || self.await_change(now, signal, on, patience).await?.is_some() {
            return Ok(());
        }
        let [wanted, found] = if on { ["on", "off"] } else { ["off", "on"] };
        let mut cause = String::new();
        if let Some((fault, words)) = self.setup.power.map(|power| power.tripped)
            && fault != signal
            && self.level_after_mark(fault).await?
        {
            cause = format!(", with {words}");
        }
        Err(Stop::fail(
            format!("{} {wanted} within {} s", self.signal_name(signal), patience.as_secs_f64()),
            format!("it stay {found}{cause}"),
        ))
    }

    /// A signal's level, just after a mark. Where edges are reported, that mark has brought it up to date.
    pub(super) async fn level_after_mark(&mut self, signal: Signal) -> Outcome<bool> {
        match self.setup.offers.sense(signal) {
            Some(Sense::Timed) | None => Ok(self.event_loop.fixture.is_on(signal)),
            Some(_) => self.is_on(signal).await,
        }
    }
}
