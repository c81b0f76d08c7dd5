//! What a lab's equipment can do between them, and how well.

use std::ops::RangeInclusive;

use batt_core::units::Unit;

use super::{Connection, Lab, Wire};
use crate::capability::{Accuracy, Capability, Offer, Sense};
use crate::device::{Port, TerminalKind, Wiring};
use crate::instrument::ModelChannel;

use batt_protocol::{Channel, I2cBus, Load, Signal};

/// The signals that a reading can tell, with the fixture's own levels for on and for off again.
const FROM_READINGS: [(Signal, Channel, [f64; 2]); 6] = [
    (Signal::Pack1Charging, Channel::Pack1Current, [0.025, 0.015]),
    (Signal::Pack1Discharging, Channel::Pack1Current, [-0.025, -0.015]),
    (Signal::Pack2Charging, Channel::Pack2Current, [0.025, 0.015]),
    (Signal::Pack2Discharging, Channel::Pack2Current, [-0.025, -0.015]),
    (Signal::Heater, Channel::Heater, [2.0, 2.0]),
    (Signal::Vbusp, Channel::Vbusp, [2.0, 2.0]),
];

/// What both ranges allow.
fn overlap(a: RangeInclusive<f64>, b: RangeInclusive<f64>) -> RangeInclusive<f64> {
    a.start().max(*b.start())..=a.end().min(*b.end())
}

impl Lab {
    fn channels(&self) -> impl Iterator<Item = (Wire, &ModelChannel)> {
        self.wires().map(|(number, wire, at)| (wire, self.instruments[number].channel(at)))
    }

    /// Which channel reads a voltage: a meter if there is one, or else an output on that net.
    /// A supply or a load may be off when it is asked, so it counts only if it reads then too.
    pub(super) fn voltmeter(&self, channel: Channel) -> Option<(usize, Wire, &Connection)> {
        let can_read = |(number, wire, _): &(usize, Wire, _)| {
            let may_be_off = matches!(wire, Wire::Source | Wire::Load(_));
            wire.voltage_channel() == Some(channel)
                && (!may_be_off || self.instruments[*number].model.measures_when_off)
        };
        self.wires().filter(can_read).min_by_key(|(_, wire, _)| !matches!(wire, Wire::Meter(_)))
    }

    fn accuracy(&self, channel: Channel) -> Option<Accuracy> {
        if let Some((number, _, connection)) = self.voltmeter(channel) {
            return Some(self.instruments[number].channel(connection).voltage_reading);
        }
        // The bus's current is its source's or its load's, and never both at once.
        let is_part =
            |(wire, _): &(Wire, _)| wire.current_channel().is_some_and(|(of, _)| of == channel);
        self.channels().filter(is_part).map(|(_, part)| part.current_reading).reduce(|a, b| {
            Accuracy { of_value: a.of_value.max(b.of_value), floor: a.floor.max(b.floor) }
        })
    }

    /// `more` are signals that the device itself can tell, which are used if nothing else shows them.
    pub fn offers(&self, more: &[(Signal, Sense)]) -> Vec<Offer> {
        let mut offers: Vec<Offer> = Vec::new();
        for (wire, ModelChannel { volts, amps, .. }) in self.channels() {
            let ranged: &[_] = match wire {
                Wire::Cell(_) => &[(Capability::Cells, volts), (Capability::CellLimits, amps)],
                Wire::Aux(number) => &[(Capability::Aux(number), volts)],
                Wire::Source => &[(Capability::Source, amps)],
                Wire::Load(Load::Bus) => &[(Capability::Load, amps)],
                Wire::Load(_) => &[(Capability::VbuspLoad, amps)],
                Wire::Meter(_) => &[],
            };
            for &(capability, range) in ranged {
                match offers.iter_mut().find(|offer| offer.capability == capability) {
                    Some(offer) => {
                        offer.range = offer.range.take().map(|old| overlap(old, range.clone()))
                    }
                    None => {
                        offers.push(Offer { range: Some(range.clone()), ..Offer::of(capability) })
                    }
                }
            }
        }
        let channels: Vec<_> = Channel::ALL
            .iter()
            .filter_map(|&channel| Some((channel, self.accuracy(channel)?)))
            .collect();
        let read =
            FROM_READINGS.into_iter().filter(|(_, channel, _)| self.accuracy(*channel).is_some());
        let read =
            read.map(|(signal, channel, [on, off])| (signal, Sense::Reading { channel, on, off }));
        let told = more.iter().copied().filter(|(_, sense)| match sense {
            Sense::Register { bus, .. } => self.bus(*bus).is_some(),
            _ => true,
        });
        let inputs = self.inputs.iter().map(|(signal, _)| (*signal, Sense::Input));
        let signals = inputs.chain(read).chain(told).collect();
        offers.push(Offer { signals, ..Offer::of(Capability::Levels) });
        if !channels.is_empty() {
            offers.push(Offer { channels, ..Offer::of(Capability::Measuring) });
        }
        let plain = [
            (Capability::Opd, self.bus(I2cBus::Opd).is_some()),
            (
                Capability::GaugeTap,
                self.bus(I2cBus::Gauge1).and(self.bus(I2cBus::Gauge2)).is_some(),
            ),
            (Capability::Console, self.console.is_some()),
        ];
        let plain = plain.into_iter().filter_map(|(capability, has)| has.then_some(capability));
        let switches = self.switches.iter().map(|(switch, _)| Capability::Switch(*switch));
        offers.extend(plain.chain(switches).map(Offer::of));
        offers
    }

    /// Sees that something serves each of a device's terminals over its whole range, and brings each
    /// output's trip down to that range.
    pub fn fit_to(&mut self, wiring: &Wiring) -> Result<(), String> {
        for &(terminal, port) in &wiring.0 {
            let wire = match port {
                // Such a number stands for pins, which a lab wires to its nominal value.
                Port::Aux(number)
                    if matches!(terminal.kind, TerminalKind::Output { unit: Unit::Count, .. }) =>
                {
                    if self.has(Wire::Aux(number)) {
                        return Err(format!(
                            "`{}` is a number, which an instrument would give as volts",
                            terminal.name
                        ));
                    }
                    continue;
                }
                Port::Cell(index) => Wire::Cell(index),
                Port::Aux(number) => Wire::Aux(number),
                Port::Load(load) => Wire::Load(load),
                Port::Switch(switch) if self.has_switch(switch) => continue,
                Port::Read(channel, _) if self.accuracy(channel).is_some() => continue,
                Port::Signal(signal) if self.inputs.iter().any(|(known, _)| *known == signal) => {
                    continue;
                }
                Port::Switch(switch) => {
                    return Err(unserved(terminal.name, &switch, "line in `switches`"));
                }
                Port::Read(channel, _) => {
                    return Err(unserved(terminal.name, &channel, "instrument"));
                }
                Port::Signal(signal) => {
                    return Err(unserved(terminal.name, &signal, "line in `inputs`"));
                }
            };
            let TerminalKind::Output { unit, least, most, .. } = terminal.kind else { continue };
            let found = self.instruments.iter_mut().find_map(|instrument| {
                let (_, connection) =
                    instrument.wires.iter_mut().find(|(known, _)| *known == wire)?;
                Some((&instrument.model, connection))
            });
            let (model, connection) =
                found.ok_or_else(|| unserved(terminal.name, &wire, "instrument"))?;
            let channel = &model.channels[usize::from(connection.channel) - 1];
            let (range, highest) = match wire {
                Wire::Load(_) => (0.0..=*channel.amps.end(), &mut connection.most_amps),
                _ => (channel.volts.clone(), &mut connection.most_volts),
            };
            if !range.contains(&least) || !range.contains(&most) {
                let needs = unit.format_limits(Some(least), Some(most));
                return Err(format!(
                    "`{}` needs {needs}, which the {} cannot give",
                    terminal.name, model.name
                ));
            }
            *highest = most.max(-least);
        }
        Ok(())
    }
}

fn unserved(terminal: &str, channel: &dyn std::fmt::Display, by: &str) -> String {
    format!("`{terminal}` is on `{channel}`, and no {by} stands in for that")
}
