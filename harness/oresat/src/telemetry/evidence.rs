//! Deciding whether a node is a battery card.
//!
//! Every CANopen device uses the same first four TPDO ids, so an id proves nothing. A node's frames
//! are held back until they prove it a card, and are then all decoded, the impossible ones too.

use std::collections::VecDeque;

use batt_can::Frame;
use batt_can::logs::Time;

use super::Object;

/// Held for a node that is neither proved nor disproved, such as one that sends only boot defaults.
const MOST_HELD: usize = 2048;
/// The kinds of TPDO that a pack has. The fifth has an id of the next node's, which other devices
/// leave alone.
const ONE_PACK: usize = 5;
/// The kinds that are asked of a node that is known to be there.
const FEWEST: usize = 3;
const PACK_MILLIVOLTS: std::ops::RangeInclusive<i64> = 4_000..=9_500;
const HIGHEST_CELL_MILLIVOLTS: i64 = 5_120;

#[derive(Clone, Debug, Default)]
pub(super) struct Evidence {
    pub held: VecDeque<(Option<Time>, Frame)>,
    /// The frames that there was no room to hold.
    pub dropped: u64,
    pub heartbeat: bool,
    /// Each has a bit for each TPDO, by its latest frame: it had the right length, it was too long,
    /// it had a voltage that no battery has.
    fitting: u32,
    too_long: u32,
    impossible: u32,
    pack_voltage: bool,
    pub objection: Option<String>,
}

impl Evidence {
    pub fn hold(&mut self, time: Option<Time>, frame: Frame) {
        if self.held.len() == MOST_HELD {
            self.held.pop_front();
            self.dropped += 1;
        }
        self.held.push_back((time, frame));
    }

    /// Starts again, with only the frames that `keep` wants.
    pub fn restart(&mut self, keep: impl Fn(&Frame) -> bool) {
        let Self { mut held, dropped, heartbeat, .. } = std::mem::take(self);
        held.retain(|(_, frame)| keep(frame));
        *self = Self { held, dropped, heartbeat, ..Self::default() };
    }

    pub fn fits(&mut self, tpdo: usize) {
        self.fitting |= 1 << tpdo;
        self.too_long &= !(1 << tpdo);
        self.impossible &= !(1 << tpdo);
    }

    pub fn note_too_long(&mut self, tpdo: usize, why: impl FnOnce() -> String) {
        self.fitting &= !(1 << tpdo);
        self.too_long |= 1 << tpdo;
        self.objection.get_or_insert_with(why);
    }

    pub fn note_impossible(&mut self, tpdo: usize, why: impl FnOnce() -> String) {
        self.impossible |= 1 << tpdo;
        self.objection.get_or_insert_with(why);
    }

    /// Returns whether a battery could have this value.
    pub fn weigh(&mut self, object: &Object, value: i64) -> bool {
        match object.pack().map(|_| object.sub) {
            Some(1) => {
                self.pack_voltage |= PACK_MILLIVOLTS.contains(&value);
                value <= *PACK_MILLIVOLTS.end()
            }
            // The card works cell 2 out by a subtraction that can wrap.
            Some(2..=5 | 7) => value <= HIGHEST_CELL_MILLIVOLTS,
            _ => true,
        }
    }

    /// How many kinds of TPDO have had the right length.
    pub fn kinds(&self) -> usize {
        self.fitting.count_ones() as usize
    }

    /// Whether only its voltages speak against it.
    pub fn may_be_card(&self) -> bool {
        self.too_long == 0 && self.kinds() >= ONE_PACK
    }

    /// Whether it has a battery's voltages, and only the length of some frame speaks against it.
    pub fn suggests_other_dictionary(&self) -> bool {
        self.too_long != 0 && self.impossible == 0 && self.pack_voltage && self.kinds() >= FEWEST
    }

    /// `named` is whether the user pointed at this node, and `has_voltage` whether the dictionary maps
    /// a pack voltage at all.
    pub fn is_convincing(&self, tpdos: usize, has_voltage: bool, named: bool) -> bool {
        let needed = tpdos.min(if named || self.heartbeat { FEWEST } else { ONE_PACK });
        let has_sound_values =
            self.impossible == 0 && (self.pack_voltage || self.heartbeat && !has_voltage);
        // A card whose gauge has failed is still a card.
        let has_every_kind = self.kinds() == tpdos && tpdos >= ONE_PACK;
        self.too_long == 0
            && self.kinds() >= needed
            && (named || has_sound_values || has_every_kind)
    }
}
