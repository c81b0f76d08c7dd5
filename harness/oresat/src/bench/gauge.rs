//! The bench's tap on the gauges' I2C buses.

use std::time::Duration;

use batt_bench::capability::Capability;
use batt_bench::generic::Wait;
use batt_core::record::GaugeState;
use batt_core::units::{MilliampHours, Percent, milliamp_hours, percent};
use batt_core::{Outcome, Stop};

use super::Bench;
use crate::card::Pack;
use crate::card::registers::{
    COMMAND, CONFIG2, CURRENT, F_STAT, LEARN_CFG, REP_CAP, ROM_ID, SHADOW, STATUS, VF_SOC,
    WRITES_USED,
};

use batt_protocol::{Bytes, Command, I2cBus, Refusal};

const DATA_NOT_READY: u16 = 1;
const RECALL_WRITES_USED: u16 = 0xE2FA;
/// How many times over a gauge may take the usual time to start.
const START_ATTEMPTS: u32 = 4;
const FIRST_ESTIMATE: Wait = ("GAU-1.first_estimate", 0.75);
/// Twice what a reset or a recall takes.
const COMMAND_TIME: Duration = Duration::from_millis(20);
const HALT_ATTEMPTS: u32 = 40;

impl Bench {
    async fn tap(
        &mut self,
        pack: Pack,
        register: u16,
        data: &[u8],
        read: u8,
    ) -> Outcome<Result<Vec<u8>, Refusal>> {
        let bus = [I2cBus::Gauge1, I2cBus::Gauge2][pack.index()];
        let address = if register <= 0xFF { 0x36 } else { 0x0B };
        let write = [&[register as u8], data].concat();
        if !self.generic.setup.offers.has(Capability::TapByProbe) {
            return Ok(self.i2c(bus, address, &write, read).await?.1);
        }
        // The same refusal of an NV write holds on this way to the gauge.
        let command =
            Command::I2c { bus, address, write: Bytes(write.iter().copied().collect()), read };
        self.generic.check_command(&command)?;
        self.generic.require(Capability::GaugeTap)?;
        let transfer =
            move |session: &mut _| pack.gauge_pins().transfer(session, address, &write, read);
        let answer = self.generic.with_probe("talking to a gauge", transfer).await?;
        let (now, line) = (self.now(), format!("# through the probe, {command}: {answer:02x?}"));
        self.generic.event_loop.logs.fixture(now, &line)?;
        Ok(answer)
    }

    /// Halts the core at a moment when it is using neither gauge bus, so that the bench can.
    /// [`resume`](Self::resume) lets it go on.
    pub async fn halt_for_gauges(&mut self) -> Outcome {
        let mut busy = Pack::ALL[0];
        'attempts: for _ in 0..HALT_ATTEMPTS {
            self.halt().await?;
            for pack in Pack::ALL {
                if !self.held_buses[pack.index()] && self.is_bus_busy(pack).await? {
                    busy = pack;
                    self.resume().await?;
                    self.wait(Duration::from_millis(37)).await?;
                    continue 'attempts;
                }
            }
            return Ok(());
        }
        Err(gauge_failed(busy, Refusal::Busy))
    }

    /// Tries the bus by reading the pack's current, which also keeps a saved count up to date.
    async fn is_bus_busy(&mut self, pack: Pack) -> Outcome<bool> {
        // The fixture looks before it sends a START. A bridge may break into the firmware's transfer.
        if self.generic.event_loop.cables.is_lab() && self.generic.profile()?.chip.is_stm32() {
            let look = move |session: &mut _| pack.gauge_pins().is_busy(session);
            if self.generic.with_probe("looking at the MCU's I2C", look).await? {
                return Ok(true);
            }
        }
        let (answer, now) = (self.tap(pack, CURRENT, &[], 2).await?, self.now());
        let copy = self.custody.gauges.as_mut().and_then(|copies| copies[pack.index()].as_mut());
        if let (Ok(&[low, high]), Some(copy)) = (answer.as_deref(), copy) {
            copy.count_current(now, u16::from_le_bytes([low, high]));
        }
        Ok(answer == Err(Refusal::Busy))
    }

    /// Reads a gauge register. The core must be [halted](Self::halt_for_gauges).
    pub async fn read_gauge(&mut self, pack: Pack, register: u16) -> Outcome<u16> {
        let bytes = self
            .tap(pack, register, &[], 2)
            .await?
            .map_err(|refusal| gauge_failed(pack, refusal))?;
        Ok(u16::from_le_bytes([bytes[0], bytes[1]]))
    }

    /// Writes a gauge register. The core must be halted. A command that could spend one of the
    /// gauge's NV writes is refused, here and again in the fixture.
    pub async fn write_gauge(&mut self, pack: Pack, register: u16, value: u16) -> Outcome {
        // Firmware that finds its configuration changed may spend an NV write on it.
        if SHADOW.contains(&register) {
            self.spare_unless_guarded("changing a gauge's copy of its NV")?;
        }
        self.spare_flight_cells("writing to a gauge")?;
        // Firmware would store a count that a test made up, and restore it in flight.
        if self.custody.gauges.is_some() && !self.custody.has_borrowed_data {
            self.save_data().await?;
        }
        self.write_register(pack, register, value).await
    }

    pub(super) async fn write_register(
        &mut self,
        pack: Pack,
        register: u16,
        value: u16,
    ) -> Outcome {
        // Asking how many NV writes are left changes nothing.
        let changes_it = (register, value) != (COMMAND, RECALL_WRITES_USED);
        self.generic.count(|done| &mut done.gauge_writes, changes_it.into());
        self.tap(pack, register, &value.to_le_bytes(), 0)
            .await?
            .map(drop)
            .map_err(|refusal| gauge_failed(pack, refusal))
    }

    /// How many of its seven NV writes a gauge has left. The core must be halted.
    pub async fn nv_writes_left(&mut self, pack: Pack) -> Outcome<usize> {
        self.write_register(pack, COMMAND, RECALL_WRITES_USED).await?;
        self.wait(COMMAND_TIME).await?;
        // Each byte has a bit for the factory's write, and one for each since.
        let [low, high] = self.read_gauge(pack, WRITES_USED).await?.to_le_bytes();
        Ok(((low | high).count_zeros() as usize).min(7))
    }

    /// How far a gauge has learned its cells, from 0 to 7. The core must be halted.
    pub async fn learn_stage(&mut self, pack: Pack) -> Outcome<usize> {
        Ok(usize::from(self.read_gauge(pack, LEARN_CFG).await? >> 4 & 7))
    }

    pub(super) async fn gauge_id(&mut self, pack: Pack) -> Outcome<String> {
        let mut id = String::new();
        for register in ROM_ID.rev() {
            id += &format!("{:04x}", self.read_gauge(pack, register).await?);
        }
        Ok(id)
    }

    /// What a gauge says of itself, or `None` if it does not answer. The core must be halted.
    pub(super) async fn gauge_state(&mut self, pack: Pack) -> Outcome<Option<GaugeState>> {
        let mut read = async || {
            let id = self.gauge_id(pack).await?;
            let nv_writes_left = self.nv_writes_left(pack).await?;
            Ok(GaugeState { id, nv_writes_left, learn_stage: self.learn_stage(pack).await? })
        };
        match read().await {
            Err(Stop::Fail { .. } | Stop::Skipped(_)) => Ok(None),
            other => other.map(Some),
        }
    }

    /// Resets a gauge, which loads its shadow registers from NV again. The core must be halted.
    pub async fn reset_gauge(&mut self, pack: Pack) -> Outcome {
        self.require_saved_gauges("discarding the coulomb count")?;
        self.write_gauge(pack, COMMAND, 0x000F).await?;
        self.wait(COMMAND_TIME).await
    }

    /// Has both gauges drop their coulomb counts and estimate again from the cells' voltages, and
    /// returns each pack's estimate. The core must be halted. The gauges' reset flags are put back, so
    /// firmware takes the new counts for its own.
    pub async fn restart_gauges(&mut self) -> Outcome<[(MilliampHours, Percent); 2]> {
        self.require_saved_gauges("discarding the coulomb count")?;
        let mut flags = [0; 2];
        for pack in Pack::ALL {
            flags[pack.index()] = self.read_gauge(pack, STATUS).await?;
            let config = self.read_gauge(pack, CONFIG2).await?;
            self.write_gauge(pack, CONFIG2, config | 1).await?;
        }
        self.await_first_estimates().await?;
        let mut estimates = [Default::default(); 2];
        for pack in Pack::ALL {
            self.write_gauge(pack, STATUS, flags[pack.index()]).await?;
            let (capacity, state) =
                (self.read_gauge(pack, REP_CAP).await?, self.read_gauge(pack, VF_SOC).await?);
            estimates[pack.index()] =
                (milliamp_hours(f64::from(capacity) / 2.0), percent(f64::from(state) / 256.0));
        }
        Ok(estimates)
    }

    /// Restarts one gauge from its shadow.
    pub(super) async fn restart_gauge(&mut self, pack: Pack) -> Outcome {
        let config = self.read_gauge(pack, CONFIG2).await?;
        self.write_register(pack, CONFIG2, config | 1).await?;
        self.wait(self.generic.patience(FIRST_ESTIMATE)?).await
    }

    /// Waits for a gauge's first estimate, if it has just restarted.
    pub(super) async fn await_estimate(&mut self, pack: Pack) -> Outcome {
        for _ in 0..=START_ATTEMPTS {
            if self.read_gauge(pack, F_STAT).await? & DATA_NOT_READY == 0 {
                return Ok(());
            }
            self.wait(self.generic.patience(FIRST_ESTIMATE)?).await?;
        }
        Err(Stop::fail(format!("{pack}'s gauge to make an estimate"), "it still not ready"))
    }

    async fn await_first_estimates(&mut self) -> Outcome {
        let [first, second] = Pack::ALL;
        for _ in 0..START_ATTEMPTS {
            self.wait(self.generic.patience(FIRST_ESTIMATE)?).await?;
            let flags =
                self.read_gauge(first, F_STAT).await? | self.read_gauge(second, F_STAT).await?;
            if flags & DATA_NOT_READY == 0 {
                return Ok(());
            }
        }
        Err(Stop::fail("both gauges to make an estimate after a restart", "one still not ready"))
    }
}

fn gauge_failed(pack: Pack, refusal: Refusal) -> Stop {
    let seen = if refusal == Refusal::Busy { "its bus held low" } else { "no acknowledgement" };
    Stop::fail(format!("{pack}'s gauge to answer the bench"), seen)
}
