//! From a safe bench to a booted card, and back.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

use batt_bench::capability::Capability;
use batt_bench::generic::{Wait, is_judged};
use batt_bench::probe::stm32;
use batt_core::units::{Amps, Quantity, Volts, milliamps, millivolts, volts};
use batt_core::{BenchError, Outcome, Stop};
use tokio::runtime::Runtime;

use super::Bench;
use super::saved::Part;
use crate::card::{Cell, Cells};

use batt_protocol::{Channel, Command, Refusal, Signal};

/// One pack can carry the heaters, and a short can do little harm.
const CELL_LIMIT: Amps = milliamps(600.0);
/// A cell output further than this from its setting is unplugged, shorted or broken.
const CELL_TOLERANCE: Volts = millivolts(50.0);
const LOWEST_BUS: Volts = volts(5.0);
/// For the card's capacitors to run down after the last test, or its protectors to wake.
const SETTLING: Wait = ("PWR-4.wake_patience", 5.0);
const POLL: Duration = Duration::from_millis(100);

impl Bench {
    /// From the safe state to a card with power.
    #[doc(hidden)]
    pub async fn power_up(&mut self) -> Outcome {
        self.step("Powered the card");
        self.held_buses = [false; 2];
        if !self.card.live_cells {
            self.connect_cells().await?;
        }
        if self.generic.setup.offers.reading(Channel::Bus).is_some() {
            self.await_bus().await?;
        }
        // With no way to switch the card, something else must have switched it on.
        if !self.generic.setup.offers.has(Capability::Opd) {
            return Ok(());
        }
        self.start_opd().await?;
        self.power_on().await.map(drop)
    }

    async fn await_bus(&mut self) -> Outcome {
        let deadline = self.now() + self.generic.patience(SETTLING)?;
        let lowest = self.generic.figure_or("PWR-4.lowest_bus", LOWEST_BUS)?;
        loop {
            let bus = self.bus_voltage().await?;
            if bus.value >= lowest {
                return Ok(());
            }
            if self.now() >= deadline {
                return Err(Stop::fail(
                    format!("the packs to bring the bus over {lowest}"),
                    bus.to_string(),
                ));
            }
            self.wait(POLL).await?;
        }
    }

    async fn connect_cells(&mut self) -> Outcome {
        self.generic.send_cell_limit(CELL_LIMIT).await?;
        self.cell_errors = Default::default();
        let (nominal, deadline) = (
            Command::Cells(self.voltages(Cells::all(Self::NOMINAL))?),
            self.now() + self.generic.patience(SETTLING)?,
        );
        while let (_, Err(refusal)) = self.generic.try_request(nominal.clone()).await? {
            if refusal != Refusal::LiveCell || self.now() >= deadline {
                return Err(BenchError::Refused { command: nominal.to_string(), refusal }.into());
            }
            self.wait(POLL).await?;
        }
        self.wait(POLL).await?;
        for (cell, reading) in
            Cell::ALL.into_iter().zip(self.generic.read::<Volts, 4>(Channel::CELLS).await?)
        {
            if (reading.value - Self::NOMINAL).value().abs() > CELL_TOLERANCE.value() {
                return Err(BenchError::Wiring(format!(
                    "{cell} was set to {} and reads {reading}: check its wires",
                    Self::NOMINAL
                ))
                .into());
            }
            self.cell_errors[cell.index()] = reading.value - Self::NOMINAL;
        }
        // A few millivolts between the packs decide which of them carries the current.
        self.set_cells(Cells::all(Self::NOMINAL)).await.map(drop)
    }

    /// Flashes the images and boots them. Returns whether anything had to be written.
    #[doc(hidden)]
    pub async fn install(&mut self) -> Outcome<bool> {
        self.refuse_reference_on_flight_card()?;
        self.step("Checked the card in");
        self.check_in().await?;
        // What the card has printed so far may be from other firmware.
        self.generic.take_console();
        self.step("Flashed the firmware");
        let segments = self.generic.mcu()?.segments();
        let written = if self.custody.image_is_a_tool {
            self.flash_tool(segments).await?
        } else {
            self.generic.program("flashing", segments).await?
        };
        self.generic.detach().await?;
        // A chip that was blank at power-on runs its ROM after any mere reset, so this must be a
        // power cycle.
        self.step("Flashed the firmware and switched the card on");
        self.generic.booted = true;
        let mut booted = self.boot_afresh().await;
        // An adapter keeps a frame that nobody acknowledged, and sends it when the card comes back.
        if is_judged(&booted) && std::mem::take(&mut self.generic.event_loop.others_commands) > 0 {
            self.note("the card got CAN commands that this test did not send, perhaps left in the adapter by an earlier one, so it was booted again");
            booted = self.boot_afresh().await;
        }
        self.custody.did_not_boot = matches!(booted, Err(Stop::Fail { .. }));
        booted.map(|()| written)
    }

    /// By a power cycle, or by a reset on a bench that cannot switch the card.
    pub(crate) async fn boot_afresh(&mut self) -> Outcome {
        if !self.generic.setup.offers.has(Capability::Opd) {
            return self.boot_by_reset().await;
        }
        self.power_off().await?;
        let switched = self.power_on().await?;
        self.await_boot(switched).await.map(drop)
    }

    async fn boot_by_reset(&mut self) -> Outcome {
        let outcome = self.reset().await.map(drop);
        if matches!(outcome, Err(Stop::Fail { .. }))
            && self.generic.profile()?.chip.is_stm32()
            && self
                .generic
                .with_probe("examining the silent MCU", stm32::has_booted_its_rom)
                .await?
        {
            let cause = "the MCU runs its ROM bootloader, as it does if it was blank when it got power, or if BOOT0 is high. This rig cannot switch the card, so switch it off and on yourself";
            return Err(BenchError::Wiring(cause.into()).into());
        }
        outcome
    }

    /// Brings the bench to the state in which every test begins.
    #[doc(hidden)]
    pub async fn prepare(&mut self) -> Outcome {
        self.generic.connect().await?;
        self.power_up().await?;
        self.custody.is_for_a_test = true;
        self.install().await.map(drop)
    }

    /// Ends a test, however it went, with the outputs safe. Returns how it ended after all.
    #[doc(hidden)]
    pub async fn close<T>(&mut self, mut outcome: Outcome<T>) -> Outcome<T> {
        self.generic.note_panics();
        // After a signal or a bench error, nothing is powered again: the saved page waits on disk.
        if is_judged(&outcome)
            && let Err(stop) = self.wind_down(outcome.as_ref().err()).await
        {
            outcome = match stop {
                Stop::Bench(_) | Stop::Aborted(_) => Err(stop),
                _ => outcome.and(Err(stop)),
            };
        }
        let outcome = self.generic.make_safe(outcome).await;
        self.generic.notes.extend(self.data_reminder());
        outcome
    }

    /// Runs `body`, and closes the bench safely even if it panics.
    #[doc(hidden)]
    pub fn run_and_close<T>(
        &mut self,
        runtime: &Runtime,
        body: impl AsyncFnOnce(&mut Self) -> Outcome<T>,
    ) -> Outcome<T> {
        let outcome = catch_unwind(AssertUnwindSafe(|| runtime.block_on(body(self))))
            .unwrap_or_else(|panic| {
                let message = panic
                    .downcast_ref::<String>()
                    .map(String::as_str)
                    .or(panic.downcast_ref::<&str>().copied());
                Err(BenchError::Test(format!("it panicked: {}", message.unwrap_or("no message")))
                    .into())
            });
        runtime.block_on(self.close(outcome))
    }

    /// Confirms that the bench stayed sound to the end, and puts the data pages and the gauges back.
    async fn wind_down(&mut self, stop: Option<&Stop>) -> Outcome {
        self.generic.confirm_sound(stop).await?;
        let has_gauges = self.custody.gauges.is_some();
        if self.custody.has_borrowed_data || has_gauges {
            let step = self.generic.judge.step.clone();
            if has_gauges || !self.data_is_unchanged().await? {
                // Flash is written only on a sound supply, and the test may have left any other.
                self.generic.command(Command::Safe).await?;
                self.power_up().await?;
                if has_gauges {
                    self.step("Put the gauges and the history page back");
                    self.reset_between_transfers().await?;
                } else {
                    self.step("Put the history page back");
                    self.hold_in_reset().await?;
                }
            }
            self.put_back(Part::Data).await?;
            self.put_back_gauges().await?;
            self.generic.judge.step = step;
        }
        self.keep_firmware_off_gauges().await?;
        self.generic.detach().await
    }

    /// Whether the data pages can be seen, as the card is now, to be as they were saved. If so, the
    /// core is left in reset.
    async fn data_is_unchanged(&mut self) -> Outcome<bool> {
        if self.generic.setup.power.is_some() && !self.is_on(Signal::Vbusp).await? {
            return Ok(false);
        }
        // A reset lets MOARPWR fall, and a load that needs it would then trip the breaker.
        self.generic.unload_switched_rail().await?;
        let mut compare = async || {
            self.hold_in_reset().await?;
            self.changed_pages(Part::Data).await
        };
        match compare().await {
            Err(Stop::Fail { .. } | Stop::Bench(BenchError::Probe(_))) => Ok(false),
            other => Ok(other?.is_none_or(|changed| changed.is_empty())),
        }
    }
}
