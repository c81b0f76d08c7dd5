//! The OreSat Power Domain: the MAX7310 that switches the card and resets its breaker.

use std::time::Duration;

use batt_bench::event_loop::Mark;
use batt_bench::generic::{Wait, unexpected};
use batt_core::{BenchError, Outcome};

use super::Bench;

use batt_protocol::{Answer, Bytes, Command, I2cBus, Refusal, Signal, Switch};

pub(super) const ADDRESS: u8 = 0x18;
pub(super) const INPUT: u8 = 0;
pub(super) const OUTPUT: u8 = 1;
const POLARITY: u8 = 2;
const CONFIGURATION: u8 = 3;

pub(super) const NOT_FAULT: u8 = 1 << 2;
pub(super) const ON: u8 = 1 << 3;
const BREAKER_RESET: u8 = 1 << 4;
/// As in flight: the gauge bus, !FAULT and BOOT0 are inputs.
const INPUTS: u8 = 0x27;

const RESET_PULSE: Wait = ("PWR-4.reset_pulse", 0.5);
const SWITCHING: Wait = ("PWR-4.switch_patience", 2.0);
const RUN_DOWN: Wait = ("PWR-4.run_down", 0.3);

/// Whether a command holds CB-RESET high, if it is one that sets the OPD's outputs.
pub fn overrides_breaker(command: &Command) -> Option<bool> {
    let Command::I2c { bus: I2cBus::Opd, address: ADDRESS, write, .. } = command else {
        return None;
    };
    let [OUTPUT, outputs] = write.0[..] else { return None };
    Some(outputs & BREAKER_RESET != 0)
}

impl Bench {
    pub(crate) async fn i2c(
        &mut self,
        bus: I2cBus,
        address: u8,
        write: &[u8],
        read: u8,
    ) -> Outcome<(Mark, Result<Vec<u8>, Refusal>)> {
        let write = Bytes(write.iter().copied().collect());
        match self.generic.try_request(Command::I2c { bus, address, write, read }).await? {
            (mark, Ok(Answer::Bytes(bytes))) if bytes.0.len() == usize::from(read) => {
                Ok((mark, Ok(bytes.0.to_vec())))
            }
            (_, Ok(other)) => Err(unexpected(&other)),
            (mark, Err(refusal @ (Refusal::Busy | Refusal::Nack))) => Ok((mark, Err(refusal))),
            (_, Err(refusal)) => {
                Err(BenchError::Refused { command: format!("i2c {bus}"), refusal }.into())
            }
        }
    }

    async fn opd(&mut self, write: &[u8], read: u8) -> Outcome<(Mark, Vec<u8>)> {
        let (mark, answer) = self.i2c(I2cBus::Opd, ADDRESS, write, read).await?;
        let unplugged = "the card's MAX7310 does not answer at 0x18: check that the card is in its backplane connector";
        Ok((mark, answer.map_err(|_| BenchError::Wiring(unplugged.into()))?))
    }

    async fn set_opd_output(&mut self, bit: u8, high: bool) -> Outcome<Mark> {
        self.opd_outputs = if high { self.opd_outputs | bit } else { self.opd_outputs & !bit };
        Ok(self.opd(&[OUTPUT, self.opd_outputs], 0).await?.0)
    }

    /// Powers the MAX7310 and leaves the card off.
    pub(super) async fn start_opd(&mut self) -> Outcome {
        self.generic.command(Command::Switch(Switch::OpdPower, true)).await?;
        self.wait(Duration::from_millis(20)).await?;
        self.opd_outputs = 0;
        for write in [[OUTPUT, 0], [POLARITY, 0], [CONFIGURATION, INPUTS]] {
            self.opd(&write, 0).await?;
        }
        Ok(())
    }

    /// Switches the card on, and waits for VBUSP but not for the firmware.
    pub async fn power_on(&mut self) -> Outcome<Mark> {
        let switched = self.set_opd_output(ON, true).await?;
        self.expect_level(Signal::Vbusp, true, self.generic.patience(SWITCHING)?)
            .await
            .map(|()| switched)
    }

    /// Switches the card off, and waits for it to run down. The gauges stay powered.
    pub async fn power_off(&mut self) -> Outcome<Mark> {
        let switched = self.set_opd_output(ON, false).await?;
        self.expect_level(Signal::Vbusp, false, self.generic.patience(SWITCHING)?).await?;
        self.wait(self.generic.patience(RUN_DOWN)?).await.map(|()| switched)
    }

    /// Switches the card off and on, as the daily reset does, and waits for its heartbeat. Returns
    /// the moment of switching on.
    pub async fn power_cycle(&mut self) -> Outcome<Mark> {
        self.power_off().await?;
        let switched = self.power_on().await?;
        self.await_boot(switched).await.map(|_| switched)
    }

    /// Pulses CB-RESET, and returns the start of the pulse.
    pub async fn reset_breaker(&mut self) -> Outcome<Mark> {
        let began = self.set_opd_output(BREAKER_RESET, true).await?;
        self.wait(self.generic.patience(RESET_PULSE)?).await?;
        self.set_opd_output(BREAKER_RESET, false).await.map(|_| began)
    }

    /// Holds CB-RESET high, so that a fault of the breaker cannot hide what a test is after. The
    /// fixture's current limits protect the card meanwhile. Live cells have none, so with them the
    /// breaker stays armed. On emulated cells, a test of flight hardware is skipped here.
    pub async fn override_breaker(&mut self) -> Outcome {
        if !self.card.live_cells {
            self.spare_flight_card("overriding the breaker")?;
        }
        self.generic.count(|done| &mut done.breaker_overrides, (!self.card.live_cells).into());
        self.set_opd_output(BREAKER_RESET, !self.card.live_cells).await.map(drop)
    }

    /// Whether !FAULT reads low through the OPD, which is how the flight computer learns of a trip.
    pub async fn opd_shows_fault(&mut self) -> Outcome<bool> {
        Ok(self.opd(&[INPUT], 1).await?.1[0] & NOT_FAULT == 0)
    }
}
