//! Taking each of one satellite's beacons once, and counting the radio frames that give no values.

use std::collections::{HashMap, VecDeque};
use std::hash::{DefaultHasher, Hash, Hasher};

use batt_can::logs::Time;

use super::layout::{Beacon, Heard, Ids, Layout, identify};

/// A repeat is known among this many beacons, which at one each 30 s is three weeks.
const REMEMBERED: usize = 65_536;
/// With no clock in it, a beacon may rightly be the same as the last. It is a repeat only within this.
const SAME_MOMENT_SECONDS: f64 = 4.0;

#[derive(Debug, Default)]
pub struct Reception {
    /// Every satellite's card has the same node id, so only the first that is heard is decoded.
    satellite: Option<String>,
    /// When each recent beacon came, by its hash, and those hashes from the oldest.
    recent: HashMap<u64, Option<Time>>,
    order: VecDeque<u64>,
    beacons: u64,
    repeats: u64,
    damaged: u64,
    /// Each with a description of the first.
    unknown: (u64, Option<String>),
    second_satellite: (u64, Option<String>),
    other_missions: u64,
    others: u64,
}

fn satellite(beacon: &Beacon<'_>) -> String {
    match (&beacon.layout.ids, beacon.id()) {
        (Ids::AnyBut(_), Some(id)) => format!("{} (satellite id {id})", beacon.layout.mission),
        _ => beacon.layout.mission.clone(),
    }
}

fn note((count, first): &mut (u64, Option<String>), describe: impl FnOnce() -> String) {
    *count += 1;
    first.get_or_insert_with(describe);
}

impl Reception {
    /// The frame as a beacon, if it is one to decode.
    pub fn admit<'a>(
        &mut self,
        layouts: &'a [Layout],
        time: Option<Time>,
        frame: &'a [u8],
    ) -> Option<Beacon<'a>> {
        match identify(layouts, frame) {
            Heard::Beacon(beacon) => {
                let name = satellite(&beacon);
                if *self.satellite.get_or_insert_with(|| name.clone()) != name {
                    note(&mut self.second_satellite, || name);
                } else if self.is_repeat(time, &beacon) {
                    self.repeats += 1;
                } else {
                    self.beacons += 1;
                    return Some(beacon);
                }
            }
            Heard::Unknown(length, id) => note(&mut self.unknown, || {
                format!("satellite id {id}, with a payload of {length} bytes")
            }),
            Heard::OtherMission => self.other_missions += 1,
            Heard::Damaged { .. } => self.damaged += 1,
            Heard::Other => self.others += 1,
        }
        None
    }

    fn is_repeat(&mut self, time: Option<Time>, beacon: &Beacon<'_>) -> bool {
        let mut hasher = DefaultHasher::new();
        beacon.payload.hash(&mut hasher);
        let Some(before) = self.recent.insert(hasher.finish(), time) else {
            self.order.push_back(hasher.finish());
            if self.order.len() > REMEMBERED {
                self.order.pop_front().map(|oldest| self.recent.remove(&oldest));
            }
            return false;
        };
        beacon.clock().is_some()
            || beacon.uptime().is_some()
            || time
                .zip(before)
                .is_none_or(|(time, before)| time.since(before).abs() <= SAME_MOMENT_SECONDS)
    }

    pub fn has_beacons(&self) -> bool {
        self.beacons > 0
    }

    /// What the radio frames were, apart from the [`losses`](Self::losses).
    pub fn summary(&self) -> Option<String> {
        let beacons = match &self.satellite {
            Some(satellite) => format!("{} beacons of {satellite}", self.beacons),
            None if self.other_missions + self.others == 0 && self.losses().is_empty() => {
                return None;
            }
            None => "no beacons to decode".into(),
        };
        let others = [
            (self.repeats, "repeats"),
            (self.other_missions, "beacons of other missions than the XTCE's"),
            (self.others, "frames that are not OreSat beacons"),
        ];
        let others: Vec<_> = others
            .iter()
            .filter(|(count, _)| *count > 0)
            .map(|(count, what)| format!("{count} {what}"))
            .collect();
        Some(if others.is_empty() {
            beacons
        } else {
            format!("{beacons}; passed over {}", others.join(", "))
        })
    }

    /// How many beacons gave no values for each cause, and a sentence on it.
    pub fn losses(&self) -> Vec<(u64, String)> {
        let first =
            |(count, first): &(u64, Option<String>)| (*count, first.clone().unwrap_or_default());
        let ((unknown, kind), (second, name)) =
            (first(&self.unknown), first(&self.second_satellite));
        let causes = [
            (self.damaged, "failed their CRC".to_owned()),
            (
                unknown,
                format!(
                    "have a layout that is not known ({kind}): give that mission's XTCE with --od"
                ),
            ),
            (
                second,
                format!(
                    "are from a second satellite, {name}: choose one by giving its XTCE with --od"
                ),
            ),
        ];
        let found = causes.into_iter().filter(|(count, _)| *count > 0);
        found.map(|(count, what)| (count, format!("{count} of the beacons {what}"))).collect()
    }
}
