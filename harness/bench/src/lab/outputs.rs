//! Each instrument's outputs: setting them, and seeing that they stay as they were set.

use std::time::Duration;

use batt_core::units::{amps, volts};

use super::scpi::{Place, Scpi, Trouble};
use super::{Connection, Lab, Links, Wire};
use crate::instrument::{ModelChannel, Query};

use batt_protocol::limits;

/// How far over the highest setting an instrument's own trips are set. A DP832's are 0.55 V out at worst.
const TRIP_VOLTS_OVER: f64 = 0.6;
const TRIP_AMPS_TIMES: f64 = 1.2;

/// One channel, and what it has been given.
#[derive(Clone, Debug)]
pub(super) struct Output {
    pub place: Place,
    pub wire: Wire,
    pub connection: Connection,
    pub model: ModelChannel,
    pub volts: Option<f64>,
    pub amps: Option<f64>,
    pub on: bool,
    /// When it was last given anything.
    pub changed: Duration,
}

/// One thing about an output that can be read back.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Aspect {
    Switch,
    Voltage,
    Current,
}

pub(super) struct Outputs<L> {
    pub scpi: Scpi<L>,
    /// A meter is not among them.
    pub all: Vec<Output>,
}

impl<L: Links> Outputs<L> {
    pub fn new(lab: Lab, links: L) -> Self {
        let outputs = lab.wires().filter(|(_, wire, _)| !matches!(wire, Wire::Meter(_)));
        let all = outputs.map(|(instrument, wire, connection)| Output {
            place: (instrument, connection.channel),
            wire,
            connection: connection.clone(),
            model: lab.instruments[instrument].channel(connection).clone(),
            volts: None,
            amps: None,
            on: false,
            changed: Duration::ZERO,
        });
        Self { all: all.collect(), scpi: Scpi::new(lab, links) }
    }

    pub fn find(&self, wire: Wire) -> Option<usize> {
        self.all.iter().position(|output| output.wire == wire)
    }

    /// Puts each channel in its mode, and arms its own trips. Every output must be off.
    pub fn prepare(&mut self) -> Trouble {
        (0..self.scpi.lab.instruments.len())
            .try_for_each(|number| self.scpi.forget_errors(number))?;
        let places: Vec<_> =
            self.scpi.lab.wires().map(|(number, _, at)| (number, at.channel)).collect();
        for place in places {
            self.scpi.send(place, |commands| &commands.prepare, 0.0)?;
            self.scpi.check_errors(place.0)?;
        }
        for index in 0..self.all.len() {
            let Output { place, wire, connection, model, .. } = self.all[index].clone();
            // An old setting over the new trip would be refused, or would trip it.
            let is_cell = matches!(wire, Wire::Cell(_));
            self.set_current(index, if is_cell { limits::DEFAULT_CELL_AMPS.units() } else { 0.0 })?;
            if wire.is_voltage_output() {
                self.set_voltage(index, 0.0)?;
            } else if let Some(volts) = self.scpi.lab.let_go_volts {
                self.scpi.send(place, |commands| &commands.let_go, volts)?;
            }
            let trip = (connection.most_volts + TRIP_VOLTS_OVER).min(*model.volts.end());
            self.scpi.send(place, |commands| &commands.voltage_trip, trip)?;
            // A trip under the limit would open one cell of a pack while the other drives on.
            let trip = (connection.most_amps * TRIP_AMPS_TIMES).min(*model.amps.end());
            self.scpi.send(place, |commands| &commands.current_trip, trip)?;
            self.scpi.check_errors(place.0)?;
        }
        Ok(())
    }

    /// Sends a voltage, and does not wait for it.
    pub fn send_voltage(&mut self, index: usize, volts: f64) -> Trouble {
        (self.all[index].volts, self.all[index].changed) = (Some(volts), self.scpi.links.now());
        self.scpi.send(self.all[index].place, |commands| &commands.set_voltage, volts)
    }

    pub fn set_voltage(&mut self, index: usize, volts: f64) -> Trouble {
        if self.all[index].volts == Some(volts) {
            return Ok(());
        }
        self.check_before_change(index, Aspect::Voltage)?;
        self.send_voltage(index, volts)?;
        self.check(index, Aspect::Voltage)
    }

    /// A new setting would hide that someone had changed the old one, and spoiled the test.
    pub fn check_before_change(&mut self, index: usize, aspect: Aspect) -> Trouble {
        if self.all[index].on { self.check(index, aspect) } else { Ok(()) }
    }

    /// Less than the channel's least is taken as that.
    pub fn set_current(&mut self, index: usize, amps: f64) -> Trouble {
        let amps = amps.max(*self.all[index].model.amps.start());
        if self.all[index].amps == Some(amps) {
            return Ok(());
        }
        self.check_before_change(index, Aspect::Current)?;
        (self.all[index].amps, self.all[index].changed) = (Some(amps), self.scpi.links.now());
        self.scpi.send(self.all[index].place, |commands| &commands.set_current, amps)?;
        self.check(index, Aspect::Current)
    }

    /// Sends the command to go on or off, and does not wait for it.
    pub fn send_switch(&mut self, index: usize, on: bool) -> Trouble {
        (self.all[index].on, self.all[index].changed) = (on, self.scpi.links.now());
        let place = self.all[index].place;
        if on {
            self.scpi.send(place, |commands| &commands.on, 0.0)
        } else {
            self.scpi.send(place, |commands| &commands.off, 0.0)
        }
    }

    /// Switches these together, as nearly as can be. Each must still be as it was left.
    pub fn switch(&mut self, indexes: &[usize], on: bool) -> Trouble {
        let changing: Vec<_> =
            indexes.iter().copied().filter(|&index| self.all[index].on != on).collect();
        for &index in &changing {
            self.check(index, Aspect::Voltage)?;
            self.check(index, Aspect::Current)?;
            if on { self.settle(index)? } else { self.check(index, Aspect::Switch)? }
        }
        changing.iter().try_for_each(|&index| self.send_switch(index, on))?;
        changing.iter().try_for_each(|&index| self.check(index, Aspect::Switch))
    }

    pub fn is_on(&mut self, index: usize) -> Trouble<bool> {
        let Output { place, model, .. } = &self.all[index];
        self.scpi.ask(*place, |commands| &commands.is_on, |_, reply| model.is_on_in(reply))
    }

    /// Fails unless the instrument has what it was given.
    pub fn check(&mut self, index: usize, aspect: Aspect) -> Trouble {
        let Output { place, wire, volts: voltage, amps: current, on, .. } = self.all[index];
        let ModelChannel { voltage_step, current_step, .. } = self.all[index].model;
        let differs = |given: f64, held: f64, step: f64| (held - given).abs() > step + 1e-6;
        let problem = match (aspect, voltage, current) {
            (Aspect::Switch, ..) => match (on, self.is_on(index)?) {
                (true, false) => {
                    "should be on, and is off: see if its protection has tripped".into()
                }
                (false, true) => "should be off, and is on".into(),
                _ => return Ok(()),
            },
            (Aspect::Voltage, Some(given), _) => {
                match self.scpi.ask(place, |commands| &commands.voltage, Query::number_in)? {
                    held if differs(given, held, voltage_step) => {
                        changed(volts(given), volts(held))
                    }
                    _ => return Ok(()),
                }
            }
            (Aspect::Current, _, Some(given)) => {
                match self.scpi.ask(place, |commands| &commands.current, Query::number_in)? {
                    held if differs(given, held, current_step) => changed(amps(given), amps(held)),
                    _ => return Ok(()),
                }
            }
            _ => return Ok(()),
        };
        Err(self.scpi.about(place.0, format_args!("(channel {}, {wire}) {problem}", place.1)))
    }

    /// Everything that is worth reading back. The settings of an output that is off are not.
    pub fn checks(&self) -> Vec<(usize, Aspect)> {
        let of_output = |(index, output): (usize, &Output)| {
            let voltage = (output.on && output.volts.is_some()).then_some(Aspect::Voltage);
            let aspects = [Some(Aspect::Switch), voltage, output.on.then_some(Aspect::Current)];
            aspects.into_iter().flatten().map(move |aspect| (index, aspect))
        };
        self.all.iter().enumerate().flat_map(of_output).collect()
    }

    /// Sets the source, a load or an auxiliary output, or with no current, switches it off.
    pub fn drive(&mut self, index: usize, volts: Option<f64>, amps: Option<f64>) -> Trouble {
        if let Some(amps) = amps {
            volts.map_or(Ok(()), |volts| self.set_voltage(index, volts))?;
            self.set_current(index, amps)?;
        }
        self.switch(&[index], amps.is_some())?;
        self.settle(index)
    }

    /// Waits for an output to follow its last setting.
    pub fn settle(&mut self, index: usize) -> Trouble {
        let Output { place, changed, .. } = self.all[index];
        self.scpi.wait_until(changed + self.scpi.lab.instruments[place.0].model.settling)
    }
}

fn changed<Q: std::fmt::Display>(given: Q, held: Q) -> String {
    format!("was given {given}, and has {held}: see if someone has used its front panel")
}
