//! From a safe bench to a booted card, and back.

use std::time::Duration;

use batt_core::units::{Amps, Quantity, Volts, milliamps, millivolts, volts};
use batt_core::{BenchError, Outcome, Stop};
use batt_protocol::{Answer, Channel, Command, Refusal, Signal, VERSION};

use super::figures::Wait;
use super::saved::Part;
use super::state::unexpected;
use crate::{Bench, Cell, Cells};

/// One pack can carry the heaters, and a short can do little harm.
const CELL_LIMIT: Amps = milliamps(600.0);
/// A cell output further than this from its setting is unplugged, shorted or broken.
const CELL_TOLERANCE: Volts = millivolts(50.0);
const LOWEST_BUS: Volts = volts(5.0);
/// For the card's capacitors to run down after the last test, or its protectors to wake.
const SETTLING: Wait = ("PWR-4.wake_patience", 5.0);
const POLL: Duration = Duration::from_millis(100);

impl Bench {
    /// Checks who the fixture is before giving it any command, then opens a session.
    pub(crate) async fn connect(&mut self) -> Outcome {
        self.link.await_job().await?;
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
        self.mark().await.map(drop)
    }

    /// From the safe state to a card with power.
    pub(crate) async fn power_up(&mut self) -> Outcome {
        self.step("Powered the card");
        if !self.setup.live_cells {
            self.connect_cells().await?;
        }
        let deadline = self.now() + self.patience(SETTLING)?;
        let lowest = self.figure_or("PWR-4.lowest_bus", LOWEST_BUS)?;
        loop {
            let bus = self.bus_voltage().await?;
            if bus.value >= lowest {
                break;
            }
            if self.now() >= deadline {
                return Err(Stop::fail(
                    format!("the packs to bring the bus over {lowest}"),
                    bus.to_string(),
                ));
            }
            self.wait(POLL).await?;
        }
        self.start_opd().await?;
        self.power_on().await.map(drop)
    }

    async fn connect_cells(&mut self) -> Outcome {
        self.send_cell_limit(CELL_LIMIT).await?;
        self.cell_errors = Default::default();
        let (nominal, deadline) = (
            Command::Cells(self.voltages(Cells::all(Self::NOMINAL))?),
            self.now() + self.patience(SETTLING)?,
        );
        while let (_, Err(refusal)) = self.try_request(nominal.clone()).await? {
            if refusal != Refusal::LiveCell || self.now() >= deadline {
                return Err(BenchError::Refused { command: nominal.to_string(), refusal }.into());
            }
            self.wait(POLL).await?;
        }
        self.wait(POLL).await?;
        for (cell, reading) in
            Cell::ALL.into_iter().zip(self.read::<Volts, 4>(Channel::CELLS).await?)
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
    pub(crate) async fn install(&mut self) -> Outcome<bool> {
        self.step("Checked the card in");
        self.check_in().await?;
        // What the card has printed so far may be from other firmware.
        self.take_console();
        self.step("Flashed the firmware");
        let segments =
            self.setup.images().iter().flat_map(|image| image.segments.clone()).collect();
        let written = if self.custody.image_is_a_tool {
            self.flash_tool(segments).await?
        } else {
            self.program("flashing", segments).await?
        };
        self.detach().await?;
        // A chip that was blank at power-on runs its ROM after any mere reset, so this must be a
        // power cycle.
        self.step("Flashed the firmware and switched the card on");
        self.booted = true;
        self.power_cycle().await.map(|_| written)
    }

    /// Brings the bench to the state in which every test begins.
    pub(crate) async fn prepare(&mut self) -> Outcome {
        self.connect().await?;
        self.power_up().await?;
        self.install().await.map(drop)
    }

    /// Ends a test, however it went, with the outputs safe. Returns how it ended after all.
    pub(crate) async fn close<T>(&mut self, mut outcome: Outcome<T>) -> Outcome<T> {
        let judged =
            |outcome: &Outcome<T>| !matches!(outcome, Err(Stop::Bench(_) | Stop::Aborted(_)));
        // After a signal or a bench error, nothing is powered again: the saved page waits on disk.
        if judged(&outcome)
            && let Err(stop) = self.wind_down(outcome.as_ref().err()).await
        {
            outcome = match stop {
                Stop::Bench(_) | Stop::Aborted(_) => Err(stop),
                _ => outcome.and(Err(stop)),
            };
        }
        if self.identified && !self.link.make_safe().await {
            self.notes.push(
                "the fixture did not confirm the safe state, which is left to its watchdog".into(),
            );
            if judged(&outcome) {
                outcome = Err(BenchError::FixtureSilent("safe".into()).into());
            }
        }
        self.notes.extend(self.data_reminder());
        // Only now, because releasing a probe can be slow.
        self.session = None;
        match self.link.logs.flush() {
            Err(error) if judged(&outcome) => Err(error.into()),
            _ => outcome,
        }
    }

    /// Confirms that the bench stayed sound to the end, and puts the data pages back.
    async fn wind_down(&mut self, stop: Option<&Stop>) -> Outcome {
        let confirmed = self.mark().await.and_then(|_| Ok(self.link.wires.check_can()?));
        // A card that fell silent has failed only if the bench could have heard it.
        if let Some(failure @ Stop::Fail { .. }) = stop
            && !matches!(confirmed, Err(Stop::Bench(_)))
        {
            self.judge.keep_failure(failure);
        }
        confirmed?;
        if self.custody.has_borrowed_data {
            let step = self.judge.step.clone();
            if !self.data_is_unchanged().await? {
                // Flash is written only on a sound supply, and the test may have left any other.
                self.command(Command::Safe).await?;
                self.power_up().await?;
                self.step("Put the history page back");
                self.hold_in_reset().await?;
            }
            self.put_back(Part::Data).await?;
            self.judge.step = step;
        }
        self.detach().await
    }

    /// Whether the data pages can be seen, as the card is now, to be as they were saved. If so, the
    /// core is left in reset.
    async fn data_is_unchanged(&mut self) -> Outcome<bool> {
        if !self.is_on(Signal::Vbusp).await? {
            return Ok(false);
        }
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
