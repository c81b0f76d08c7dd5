//! Answering the fixture's protocol with a lab's equipment.

use std::time::Duration;

use batt_core::BenchError;
use serde::{Deserialize, Serialize};

use super::outputs::Outputs;
use super::scpi::{HOST_LOST, Trouble};
use super::{Lab, Links, Wire};
use crate::cables::Incoming;

use batt_protocol::{
    Answer, Bytes, Command, Event, Framer, I2cBus, Message, Micro, Refusal, Request, Switch, Text,
    VERSION, encode, limits,
};

/// Pings come this often while the host is idle. Readings stand in for them while it is not.
const BETWEEN_CHECKS: Duration = Duration::from_millis(200);
/// A test may not use the OPD's bridge for minutes, yet the device cannot be switched off without it.
const BETWEEN_BRIDGE_CHECKS: Duration = Duration::from_secs(2);

/// Something for the host.
#[derive(Debug, Serialize, Deserialize)]
pub enum Said {
    /// A line of the protocol.
    Line(String),
    /// A line for the log.
    Remark(String),
    /// Why the session has ended.
    Problem(String),
    /// An output that is not known to be off.
    Danger(String),
}

impl Said {
    /// As the host's event loop takes it.
    pub fn incoming(self) -> Result<Incoming, BenchError> {
        match self {
            Self::Line(line) => Ok(Incoming::Serial(line.into_bytes())),
            Self::Remark(text) => Ok(Incoming::Remark(text)),
            Self::Problem(text) => Err(BenchError::Wiring(text)),
            Self::Danger(text) => Ok(Incoming::Danger(text)),
        }
    }
}

/// Any trouble with the equipment ends the session, with every output off.
pub struct Controller<L> {
    outputs: Outputs<L>,
    framer: Framer,
    in_session: bool,
    /// Whether the device may have been switched on since everything was last switched off.
    device_may_be_on: bool,
    /// The last request and its reply, so that a repeat is not carried out twice.
    last: Option<(Request, Message)>,
    next_event: u16,
    /// Counts the settings that have been read back while idle.
    rounds: usize,
    last_round: Duration,
    last_bridge_use: Duration,
    said: Vec<Said>,
}

impl<L: Links> Controller<L> {
    /// Touches nothing yet.
    pub fn new(lab: Lab, links: L) -> Self {
        Self {
            outputs: Outputs::new(lab, links),
            framer: Framer::default(),
            in_session: false,
            device_may_be_on: false,
            last: None,
            next_event: 0,
            rounds: 0,
            last_round: Duration::ZERO,
            last_bridge_use: Duration::ZERO,
            said: Vec::new(),
        }
    }

    pub fn links(&self) -> &L {
        &self.outputs.scpi.links
    }

    pub fn links_mut(&mut self) -> &mut L {
        &mut self.outputs.scpi.links
    }

    /// All that it has had to say since the last call.
    pub fn take_said(&mut self) -> Vec<Said> {
        self.take_remarks();
        std::mem::take(&mut self.said)
    }

    fn take_remarks(&mut self) {
        self.said.extend(self.outputs.scpi.remarks.drain(..).map(Said::Remark));
    }

    fn say(&mut self, said: Said) {
        self.take_remarks();
        self.said.push(said);
    }

    fn send(&mut self, message: &Message) {
        if let Ok(line) = encode(message) {
            self.say(Said::Line(line.to_string()));
        }
    }

    fn now(&self) -> Micro {
        Micro(self.outputs.scpi.links.now().as_micros() as i64)
    }

    /// Carries out each whole request in these bytes from the host.
    pub fn receive(&mut self, bytes: &[u8]) {
        for &byte in bytes {
            if let Some(Ok(request)) = self.framer.push(byte).map(|body| body?.parse::<Request>()) {
                self.poll();
                self.answer(request);
            }
        }
    }

    /// Passes the console's text on, and ends the session if the host is lost.
    pub fn poll(&mut self) {
        if !self.in_session {
            return;
        } else if self.outputs.scpi.links.host_is_lost() {
            return self.give_up(HOST_LOST.into());
        }
        match self.outputs.scpi.links.read_console() {
            Ok(text) => text.chunks(Text::MAX).for_each(|text| {
                let event = Event::Console(Text(text.iter().copied().collect()));
                self.send(&Message::Event { number: self.next_event, time: self.now(), event });
                self.next_event = self.next_event.wrapping_add(1);
            }),
            Err(problem) => self.give_up(problem),
        }
    }

    /// Switches everything off if a session is open. For when the host has gone.
    pub fn end(&mut self) {
        if std::mem::take(&mut self.in_session) {
            self.make_safe();
        }
    }

    fn give_up(&mut self, problem: String) {
        self.say(Said::Problem(problem));
        self.last = None;
        self.end();
    }

    /// Returns whether everything is known to be off.
    fn make_safe(&mut self) -> bool {
        let dangers = self.outputs.make_safe(self.device_may_be_on);
        let is_safe = dangers.is_empty();
        self.device_may_be_on &= !is_safe;
        dangers.into_iter().for_each(|danger| self.say(Said::Danger(danger)));
        is_safe
    }

    fn answer(&mut self, request: Request) {
        if let Some((_, reply)) = self.last.as_ref().filter(|(last, _)| *last == request) {
            return self.send(&reply.clone());
        }
        let began = self.now();
        self.outputs.scpi.heeds_host = self.in_session;
        let is_unasked = request.sequence == 0;
        let answer = match limits::check(&request.command) {
            Err(refusal) => Err(refusal),
            Ok(()) => match self.carry_out(&request.command, is_unasked) {
                Ok(answer) => answer,
                Err(problem) => return self.give_up(problem),
            },
        };
        let reply = Message::Reply { sequence: request.sequence, time: began, answer };
        self.send(&reply);
        if !is_unasked {
            self.last = Some((request, reply));
        }
    }

    /// A request that is `unasked` is a ping, or a dashboard's poll.
    fn carry_out(
        &mut self,
        command: &Command,
        is_unasked: bool,
    ) -> Trouble<Result<Answer, Refusal>> {
        let done = |outcome: Trouble| outcome.map(|()| Ok(Answer::Done));
        let units = |value: &Micro| value.units();
        match command {
            Command::Identify => self.identify().map(Ok),
            Command::Hello(VERSION) => self.begin_session(),
            Command::Hello(_) => Ok(Err(Refusal::Version)),
            Command::Safe if self.make_safe() => Ok(Ok(Answer::Done)),
            Command::Safe => Ok(Err(Refusal::Hardware)),
            _ if !self.in_session => Ok(Err(Refusal::NoSession)),
            Command::Ping => done(self.check_one()),
            Command::Signals => self.signals().map(Ok),
            Command::Read(channels) => {
                let mut values = Vec::new();
                for &channel in channels {
                    match self.outputs.read(channel)? {
                        None if !is_unasked => return Ok(Err(Refusal::NotFitted)),
                        value => values.push(Micro::from_units(value.unwrap_or(0.0))),
                    }
                }
                if self.links().now() >= self.last_round + BETWEEN_CHECKS {
                    self.check_one()?;
                }
                Ok(Ok(Answer::Values(values.into_iter().collect())))
            }
            Command::Cells(cells) => {
                self.limit_unset_cells()?;
                Ok(self.outputs.set_cells(*cells)?.map(|()| Answer::Done))
            }
            Command::CellLimit(number, amps) => {
                let cell = self.outputs.find(Wire::Cell(usize::from(*number) - 1));
                done(cell.map_or(Ok(()), |index| self.outputs.set_current(index, amps.units())))
            }
            Command::Source(source) => {
                let (volts, amps) =
                    source.map(|(volts, amps)| (volts.units(), amps.units())).unzip();
                self.drive(Wire::Source, volts, amps)
            }
            Command::Load(load, amps) => {
                self.drive(Wire::Load(*load), None, Some(amps.units()).filter(|amps| *amps > 0.0))
            }
            Command::Aux(number, volts) => self.set_aux(*number, volts.as_ref().map(units)),
            Command::Switch(switch, on) => done(self.set_switch(*switch, *on)),
            Command::I2c { bus, address, write, read }
                if self.outputs.scpi.lab.bus(*bus).is_some() =>
            {
                let links = &mut self.outputs.scpi.links;
                let read = links.transfer(*bus, *address, &write.0, usize::from(*read))?;
                if *bus == I2cBus::Opd {
                    self.last_bridge_use = links.now();
                    self.device_may_be_on |= read.is_ok();
                }
                Ok(read.map(|bytes| {
                    Answer::Bytes(Bytes(bytes.into_iter().take(Bytes::MAX).collect()))
                }))
            }
            Command::Console(text) => done(self.outputs.scpi.links.write_console(&text.0)),
            _ => Ok(Err(Refusal::NotFitted)),
        }
    }

    /// Meets each instrument. In a session it also reads every setting back, which shows that no
    /// output has tripped or been changed.
    fn identify(&mut self) -> Trouble<Answer> {
        for instrument in 0..self.outputs.scpi.lab.instruments.len() {
            if !self.outputs.scpi.is_open(instrument) {
                self.outputs.scpi.open(instrument)?;
            } else if self.in_session {
                self.outputs.scpi.check_errors(instrument)?;
            }
        }
        for (index, aspect) in self.outputs.checks().into_iter().filter(|_| self.in_session) {
            self.outputs.check(index, aspect)?;
        }
        let scpi = &self.outputs.scpi;
        let simulated =
            scpi.lab.is_simulated() || scpi.identities().any(|name| name.contains("SIMULATED"));
        Ok(Answer::Identity {
            version: VERSION,
            serial: Text(Lab::FIXTURE_SERIAL.bytes().collect()),
            simulated,
        })
    }

    fn begin_session(&mut self) -> Trouble<Result<Answer, Refusal>> {
        self.in_session = false;
        let identity = self.identify()?;
        if !self.make_safe() {
            return Ok(Err(Refusal::Hardware));
        }
        self.outputs.prepare()?;
        self.outputs.scpi.links.read_console()?;
        self.in_session = true;
        Ok(Ok(identity))
    }

    /// One question only, so that a request that comes meanwhile does not wait long.
    fn check_one(&mut self) -> Trouble {
        let (now, scpi) = (self.links().now(), &mut self.outputs.scpi);
        if self.device_may_be_on
            && now >= self.last_bridge_use + BETWEEN_BRIDGE_CHECKS
            && let Some((address, bytes)) = &scpi.lab.off_write
        {
            // It reads the register that would switch the device off. Any answer shows that the bridge is there.
            self.last_bridge_use = now;
            return scpi.links.transfer(I2cBus::Opd, *address, &bytes[..1], 1).map(drop);
        }
        let checks = self.outputs.checks();
        (self.rounds, self.last_round) = (self.rounds.wrapping_add(1), self.links().now());
        let next = self.rounds.checked_rem(checks.len()).map(|next| checks[next]);
        next.map_or(Ok(()), |(index, aspect)| self.outputs.check(index, aspect))
    }

    fn signals(&mut self) -> Trouble<Answer> {
        let scpi = &mut self.outputs.scpi;
        let mut on = Vec::new();
        for &(signal, _) in &scpi.lab.inputs {
            on.extend(scpi.links.input(signal)?.then_some(signal));
        }
        Ok(Answer::Signals(self.next_event.wrapping_sub(1), on.into_iter().collect()))
    }

    /// After the safe state, a cell has the limit that a fixture's would.
    fn limit_unset_cells(&mut self) -> Trouble {
        for index in 0..self.outputs.all.len() {
            let output = &self.outputs.all[index];
            if matches!(output.wire, Wire::Cell(_)) && output.amps.is_none() {
                self.outputs.set_current(index, limits::DEFAULT_CELL_AMPS.units())?;
            }
        }
        Ok(())
    }

    /// With no current it is switched off, which is done even if there is no such output.
    fn drive(
        &mut self,
        wire: Wire,
        volts: Option<f64>,
        amps: Option<f64>,
    ) -> Trouble<Result<Answer, Refusal>> {
        let Some(index) = self.outputs.find(wire) else {
            return Ok(amps.map_or(Ok(Answer::Done), |_| Err(Refusal::NotFitted)));
        };
        if volts
            .is_some_and(|volts| volts.abs() > self.outputs.all[index].connection.most_volts + 1e-6)
        {
            return Ok(Err(Refusal::Range));
        }
        self.outputs.drive(index, volts, amps).map(|()| Ok(Answer::Done))
    }

    fn set_aux(&mut self, number: u8, volts: Option<f64>) -> Trouble<Result<Answer, Refusal>> {
        let wire = Wire::Aux(number);
        let Some(index) = self.outputs.find(wire).filter(|_| volts.is_some()) else {
            return self.drive(wire, None, volts);
        };
        if !self.outputs.all[index].on
            && wire.voltage_channel().is_some()
            && self.outputs.is_live(index)?
        {
            return Ok(Err(Refusal::LiveCell));
        }
        self.drive(wire, volts, Some(self.outputs.all[index].connection.most_amps))
    }

    /// The power switch may have a supply that is always on. Then only the device can be switched off.
    fn set_switch(&mut self, switch: Switch, on: bool) -> Trouble {
        let scpi = &mut self.outputs.scpi;
        if scpi.lab.has_switch(switch) {
            return scpi.links.set_switch(switch, on);
        }
        if let (Switch::OpdPower, false, Some((address, bytes))) = (switch, on, &scpi.lab.off_write)
        {
            _ = scpi.links.transfer(I2cBus::Opd, *address, bytes, 0)?;
        }
        Ok(())
    }
}
