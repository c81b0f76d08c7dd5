//! What a bench's providers offer, between them.

use std::ops::RangeInclusive;

use batt_core::units::{Amps, Quantity};
use batt_protocol::{Channel, Command, FixtureKind, Micro, Signal, board};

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
pub struct Offers {
    all: Vec<(Option<usize>, Offer)>,
    kind: FixtureKind,
}

impl Offers {
    /// Of a bench that has only a fixture, and perhaps CAN and a probe.
    pub fn new(offers: impl IntoIterator<Item = Offer>) -> Self {
        let all = offers.into_iter().map(|offer| (None, offer)).collect();
        Self { all, kind: FixtureKind::Generic }
    }

    /// Replaces those of the fixture's offers that the bench has, and adds none.
    pub(super) fn replace_fixture(&mut self, kind: FixtureKind, offers: Vec<Offer>) {
        self.kind = kind;
        for fitted in offers {
            let is_same = |(who, offer): &&mut (Option<usize>, Offer)| {
                who.is_none() && offer.capability == fitted.capability
            };
            if let Some((_, offer)) = self.all.iter_mut().find(is_same) {
                *offer = fitted;
            }
        }
    }

    /// What the fixture is. A lab's equipment keeps to the protocol's own limits.
    pub fn kind(&self) -> FixtureKind {
        self.kind
    }

    /// Whether our board plays the cells. No overload can then reverse one.
    pub fn has_guarded_cells(&self) -> bool {
        let player = self.serving(&Command::Cells(Default::default()));
        self.kind == FixtureKind::Board && matches!(player, Some((None, _)))
    }

    /// The highest setting of a capability, if it has a range.
    pub fn most(&self, capability: Capability) -> Option<f64> {
        let (_, offer) = self.all.iter().rev().find(|(_, offer)| offer.capability == capability)?;
        offer.range.as_ref().map(|range| *range.end())
    }

    /// Why what stands in for the cells cannot be relied on for this current, if it cannot.
    pub fn lacks_cell_current(&self, current: Amps) -> Option<String> {
        let most = match self.has_guarded_cells() {
            true => board::RATED_CELL_AMPS,
            false => self.most(Capability::CellLimits).filter(|_| self.has(Capability::Cells))?,
        };
        (most < current.value())
            .then(|| format!("what stands in for this bench's cells cannot give {current}"))
    }

    pub fn add(&mut self, provider: usize, offers: Vec<Offer>) {
        self.all.extend(offers.into_iter().map(|offer| (Some(provider), offer)));
    }

    /// Without these capabilities.
    pub fn without(mut self, missing: &[Capability]) -> Self {
        self.all.retain(|(_, offer)| !missing.contains(&offer.capability));
        self
    }

    /// Whether any provider has it.
    pub fn has(&self, capability: Capability) -> bool {
        self.all.iter().any(|(_, offer)| offer.capability == capability)
    }

    /// Who carries out a command, and on what terms.
    pub fn serving(&self, command: &Command) -> Option<(Option<usize>, &Offer)> {
        let mut latest_first = self.all.iter().rev();
        latest_first.find(|(_, offer)| offer.serves(command)).map(|(who, offer)| (*who, offer))
    }

    /// How a signal is seen, if it is.
    pub fn sense(&self, signal: Signal) -> Option<Sense> {
        let mut looked_at = self.all.iter().flat_map(|(_, offer)| &offer.signals);
        let found = looked_at.find(|(known, _)| *known == signal).map(|(_, sense)| *sense);
        self.has(Capability::Edges).then_some(Sense::Timed).or(found)
    }

    /// Who reads a channel, and how well.
    pub fn reading(&self, channel: Channel) -> Option<(Option<usize>, Accuracy)> {
        self.all.iter().rev().find_map(|(who, offer)| Some((*who, offer.accuracy(channel)?)))
    }
}
