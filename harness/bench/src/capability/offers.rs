//! What a bench's providers offer, between them.

use std::ops::RangeInclusive;

use batt_protocol::{Channel, Command, Micro, Signal};

use super::{Capability, Sense};

/// The worst-case error of a value.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Accuracy {
    /// As a fraction of the value.
    pub of_value: f64,
    /// In the value's unit.
    pub floor: f64,
}

impl Accuracy {
    /// How far the truth may be from this value.
    pub fn uncertainty(&self, value: f64) -> f64 {
        self.of_value * value.abs() + self.floor
    }
}

/// One capability, as one provider has it.
#[derive(Clone, Debug, PartialEq)]
pub struct Offer {
    /// What it can do.
    pub capability: Capability,
    /// The settings that it can take: volts for cells and auxiliary outputs, ohms for thermistors, and otherwise amperes.
    pub range: Option<RangeInclusive<f64>>,
    /// For measuring, each channel that it can read, and how well.
    pub channels: Vec<(Channel, Accuracy)>,
    /// For levels, each signal that it can see, and how.
    pub signals: Vec<(Signal, Sense)>,
}

impl Offer {
    /// With no range of its own, and no channel.
    pub fn of(capability: Capability) -> Self {
        Self { capability, range: None, channels: Vec::new(), signals: Vec::new() }
    }

    fn accuracy(&self, channel: Channel) -> Option<Accuracy> {
        self.channels.iter().find(|(known, _)| *known == channel).map(|(_, accuracy)| *accuracy)
    }

    fn serves(&self, command: &Command) -> bool {
        match command {
            Command::Read(channels) => channels.iter().all(|&each| self.accuracy(each).is_some()),
            _ => Capability::of(command) == Some(self.capability),
        }
    }

    /// A setting in this command that is outside its range, if there is one.
    pub(crate) fn out_of_range(&self, command: &Command) -> Option<f64> {
        let settings: Vec<f64> = match *command {
            Command::Cells(cells) => cells.0.into_iter().flatten().map(Micro::units).collect(),
            Command::Thermistor(_, batt_protocol::Thermistor::Ohms(ohms)) => vec![ohms.into()],
            Command::Source(Some((_, setting)))
            | Command::Load(_, setting)
            | Command::CellLimit(_, setting)
            | Command::Aux(_, Some(setting)) => vec![setting.units()],
            _ => Vec::new(),
        };
        let range = self.range.as_ref()?;
        settings.into_iter().find(|setting| *setting != 0.0 && !range.contains(setting))
    }
}

/// Each offer, with the number of its provider. The fixture and the cables beside it have none.
/// Where two offer the same, the later one is used.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Offers(Vec<(Option<usize>, Offer)>);

impl Offers {
    /// Of a bench that has only a fixture, and perhaps CAN and a probe.
    pub fn new(offers: impl IntoIterator<Item = Offer>) -> Self {
        Self(offers.into_iter().map(|offer| (None, offer)).collect())
    }

    pub fn add(&mut self, provider: usize, offers: Vec<Offer>) {
        self.0.extend(offers.into_iter().map(|offer| (Some(provider), offer)));
    }

    /// Without these capabilities.
    pub fn without(mut self, missing: &[Capability]) -> Self {
        self.0.retain(|(_, offer)| !missing.contains(&offer.capability));
        self
    }

    /// Whether any provider has it.
    pub fn has(&self, capability: Capability) -> bool {
        self.0.iter().any(|(_, offer)| offer.capability == capability)
    }

    /// Who carries out a command, and on what terms.
    pub fn serving(&self, command: &Command) -> Option<(Option<usize>, &Offer)> {
        let mut latest_first = self.0.iter().rev();
        latest_first.find(|(_, offer)| offer.serves(command)).map(|(who, offer)| (*who, offer))
    }

    /// How a signal is seen, if it is.
    pub fn sense(&self, signal: Signal) -> Option<Sense> {
        let mut looked_at = self.0.iter().flat_map(|(_, offer)| &offer.signals);
        let found = looked_at.find(|(known, _)| *known == signal).map(|(_, sense)| *sense);
        self.has(Capability::Edges).then_some(Sense::Timed).or(found)
    }

    /// Who reads a channel, and how well.
    pub fn reading(&self, channel: Channel) -> Option<(Option<usize>, Accuracy)> {
        self.0.iter().rev().find_map(|(who, offer)| Some((*who, offer.accuracy(channel)?)))
    }
}
