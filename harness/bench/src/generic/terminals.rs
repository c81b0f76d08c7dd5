//! A device other than the card, through its terminals' names.

use std::time::Duration;

use batt_core::units::{Quantity, Unit};
use batt_core::{BenchError, Outcome, Reading, Stop};

use super::ranges::CELL_LIMIT;
use super::{GenericBench, micro, unexpected};
use crate::capability::Capability;
use crate::device::{Port, Terminal, TerminalKind, Transport};
use crate::event_loop::Mark;

use batt_protocol::{
    Answer, Command, FixtureKind, Micro, MilBus, MilWords, Refusal, Signal, board,
};

impl GenericBench {
    /// Each of the device's terminals, and the channel that it is on.
    pub fn terminals(&self) -> Vec<(&'static Terminal, Port)> {
        self.setup.wiring.iter().flat_map(|wiring| wiring.0.clone()).collect()
    }

    /// What it takes to drive a port. Cells are left out: a device's are never live.
    pub fn driver_of(port: Port) -> Option<Capability> {
        match port {
            Port::Aux(number) => Some(Capability::Aux(number)),
            Port::Load(load) => Capability::of(&Command::Load(load, Micro(0))),
            Port::Switch(switch) => Some(Capability::Switch(switch)),
            Port::Cell(_) | Port::Read(..) | Port::Signal(_) => None,
        }
    }

    /// Whether a terminal has a channel, and the bench has what it takes to drive it.
    pub fn has_terminal(&self, name: &str) -> bool {
        self.terminal(name).is_ok_and(|(_, port)| {
            Self::driver_of(port).is_none_or(|driver| self.setup.offers.has(driver))
        })
    }

    fn terminal(&self, name: &str) -> Outcome<(TerminalKind, Port)> {
        let found = self.terminals().into_iter().find(|(terminal, _)| terminal.name == name);
        let (terminal, port) =
            found.ok_or_else(|| BenchError::Test(format!("there is no terminal `{name}`")))?;
        Ok((terminal.kind, port))
    }

    /// An output's port, once the value is known to be of its unit and within its range.
    fn output(&self, name: &str, value: Option<(f64, Unit)>) -> Outcome<Port> {
        let (TerminalKind::Output { unit, least, most, .. }, port) = self.terminal(name)? else {
            return Err(BenchError::Test(format!("`{name}` is not an output")).into());
        };
        if value.is_some_and(|(value, given)| given != unit || !(least..=most).contains(&value)) {
            let range = unit.format_limits(Some(least), Some(most));
            return Err(BenchError::Test(format!("`{name}` takes {range}")).into());
        }
        Ok(port)
    }

    /// Our board's loads let go of a battery of one cell, and would then draw nothing without a word.
    fn require_working_loads(&self) -> Outcome {
        let terminals = self.terminals();
        let cells = terminals.iter().map(|(terminal, port)| match (terminal.kind, port) {
            (TerminalKind::Output { nominal, .. }, Port::Cell(_)) => nominal,
            _ => 0.0,
        });
        let is_loaded = terminals.iter().any(|(_, port)| matches!(port, Port::Load(_)));
        let least = board::LET_GO_VOLTS;
        if self.setup.offers.kind() == FixtureKind::Board && is_loaded && cells.sum::<f64>() < least
        {
            return Err(Stop::Skipped(format!(
                "this fixture's loads draw nothing under {least:.1} V, and this device's battery is lower"
            )));
        }
        Ok(())
    }

    /// `None` is off.
    pub async fn set_terminal(&mut self, name: &str, value: Option<(f64, Unit)>) -> Outcome<Mark> {
        let port = self.output(name, value)?;
        // A lab with nothing to drive a number's pins has wired them to its nominal value.
        if let (TerminalKind::Output { nominal, .. }, Port::Aux(number)) = self.terminal(name)?
            && !self.setup.offers.has(Capability::Aux(number))
            && value == Some((nominal, Unit::Count))
        {
            return self.mark().await;
        }
        let value = value.map(|(value, _)| Micro::from_units(value));
        let mut cells = self.loading.cells;
        let command = match port {
            Port::Cell(cell) => {
                cells.0[cell] = value;
                Command::Cells(cells)
            }
            Port::Aux(number) => Command::Aux(number, value),
            Port::Load(load) => Command::Load(load, value.unwrap_or_default()),
            Port::Switch(switch) => match value.unwrap_or_default() {
                Micro(0) => Command::Switch(switch, false),
                on if on == Micro::from_units(1.0) => Command::Switch(switch, true),
                between => {
                    let command = format!("switch {switch} {between}");
                    return Err(BenchError::Refused { command, refusal: Refusal::Range }.into());
                }
            },
            Port::Read(..) | Port::Signal(_) => Command::Ping,
        };
        self.command(command).await
    }

    /// Drives one of the device's outputs.
    pub async fn set<Q: Quantity>(&mut self, terminal: &str, value: Q) -> Outcome<Mark> {
        self.set_terminal(terminal, Some((value.value(), Q::UNIT))).await
    }

    /// Disconnects one of the device's outputs.
    pub async fn switch_off(&mut self, terminal: &str) -> Outcome<Mark> {
        self.set_terminal(terminal, None).await
    }

    /// Gives every output its nominal value, in the device's order. A test begins with all of them off.
    pub async fn set_nominal(&mut self) -> Outcome<Mark> {
        for (terminal, _) in self.terminals() {
            if let TerminalKind::Output { unit, nominal, .. } = terminal.kind {
                self.set_terminal(terminal.name, Some((nominal, unit))).await?;
            }
        }
        self.mark().await
    }

    /// Moves an output for a time that the fixture measures out, and returns once it is back.
    pub async fn pulse<Q: Quantity>(
        &mut self,
        terminal: &str,
        value: Q,
        time: Duration,
    ) -> Outcome<Mark> {
        let (seconds, mut cells) = (Micro::from_units(time.as_secs_f64()), self.loading.cells);
        let command = match self.output(terminal, Some((value.value(), Q::UNIT)))? {
            Port::Aux(number) => Command::AuxPulse(number, seconds, micro(value)?),
            Port::Cell(cell) => {
                cells.0[cell] = Some(micro(value)?);
                Command::Pulse(seconds, cells)
            }
            _ => return Err(BenchError::Test(format!("`{terminal}` cannot be pulsed")).into()),
        };
        let began = self.command(command).await?;
        self.wait(time + Duration::from_millis(5)).await.map(|()| began)
    }

    /// Measures one of the device's inputs.
    pub async fn measure<Q: Quantity>(&mut self, terminal: &str) -> Outcome<Reading<Q>> {
        match self.terminal(terminal)? {
            (TerminalKind::Input(unit), Port::Read(channel, sign)) if unit == Q::UNIT => {
                let [reading] = self.read([channel]).await?;
                Ok(if sign < 0.0 { -reading } else { reading })
            }
            _ => {
                Err(BenchError::Test(format!("`{terminal}` is not an input in {:?}", Q::UNIT))
                    .into())
            }
        }
    }

    /// The fixture's signal that one of the device's terminals is wired to.
    pub fn signal(&self, terminal: &str) -> Outcome<Signal> {
        match self.terminal(terminal)? {
            (_, Port::Signal(signal)) => Ok(signal),
            _ => Err(BenchError::Test(format!("`{terminal}` is not a signal")).into()),
        }
    }

    /// What the device calls a signal.
    pub(crate) fn signal_name(&self, signal: Signal) -> &'static str {
        let wired = self.terminals().into_iter().find(|(_, port)| *port == Port::Signal(signal));
        wired.map_or(signal.name(), |(terminal, _)| terminal.name)
    }

    /// Opens a session with every output off, and sees that the fixture has each input.
    pub async fn prepare_device(&mut self) -> Outcome {
        self.connect().await?;
        self.require_working_loads()?;
        self.send_cell_limit(CELL_LIMIT).await?;
        for (_, port) in self.terminals() {
            // A lab's equipment was checked against the terminals when its rig file was read.
            if let (Port::Read(channel, _), false) = (port, self.event_loop.cables.is_lab()) {
                self.request(Command::Read([channel].into())).await?;
            }
        }
        Ok(())
    }
}

impl Transport for GenericBench {
    async fn transfer(
        &mut self,
        bus: MilBus,
        message: &[u16],
        then: Option<(Duration, u16)>,
    ) -> Outcome<Vec<u16>> {
        let too_long =
            |_| BenchError::Test(format!("a 1553 message has at most {} words", MilWords::MAX));
        let message = MilWords(message.try_into().map_err(too_long)?);
        let then = then.map(|(gap, command)| (Micro::from_units(gap.as_secs_f64()), command));
        match self.try_request(Command::Mil { bus, message, then }).await?.1 {
            Ok(Answer::Words(words)) => Ok(words.0.to_vec()),
            Ok(other) => Err(unexpected(&other)),
            Err(Refusal::Nack) => Ok(Vec::new()),
            Err(refusal) => {
                Err(BenchError::Refused { command: format!("mil {bus}"), refusal }.into())
            }
        }
    }
}
