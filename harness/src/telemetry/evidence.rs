//! Deciding whether a node is a battery card.
//!
//! Every CANopen device uses the same first four TPDO ids, so an id proves nothing. A node's frames
//! are held back until their lengths and their values both fit.

use std::collections::VecDeque;

use super::Object;
use crate::logs::{Frame, Time};

/// Held for a node that is neither proved nor disproved, such as one that sends only boot defaults.
const MOST_HELD: usize = 2048;
const PACK_MILLIVOLTS: std::ops::RangeInclusive<i64> = 4_000..=9_500;
const HIGHEST_CELL_MILLIVOLTS: i64 = 5_120;

#[derive(Clone, Debug, Default)]
pub(super) struct Evidence {
    pub held: VecDeque<(Option<Time>, Frame)>,
    pub heartbeat: bool,
    /// A bit for each TPDO whose latest frame fitted, and for each whose latest did not.
    fitting: u32,
    unfitting: u32,
    pack_voltage: bool,
    pub objection: Option<String>,
}

impl Evidence {
    pub fn hold(&mut self, time: Option<Time>, frame: Frame) {
        if self.held.len() == MOST_HELD {
            self.held.pop_front();
        }
        self.held.push_back((time, frame));
    }

    pub fn fits(&mut self, tpdo: usize) {
        self.fitting |= 1 << tpdo;
        self.unfitting &= !(1 << tpdo);
    }

    /// What was held is from some other device too, so it goes.
    pub fn object(&mut self, tpdo: usize, why: impl FnOnce() -> String) {
        self.fitting &= !(1 << tpdo);
        self.unfitting |= 1 << tpdo;
        self.held.clear();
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

    /// `named` is whether the user pointed at this node, and `ended` whether this is all there is.
    /// `has_voltage` is whether the dictionary maps a pack voltage at all.
    pub fn is_convincing(&self, tpdos: usize, has_voltage: bool, named: bool, ended: bool) -> bool {
        let needed = match (named || self.heartbeat, ended) {
            (true, true) => 1,
            (true, false) => tpdos.min(3),
            // The fifth has an id of the next node's, which other devices leave alone.
            (false, _) => tpdos.min(5),
        };
        let vouched = self.pack_voltage || named || self.heartbeat && !has_voltage;
        self.unfitting == 0 && self.fitting.count_ones() as usize >= needed && vouched
    }
}
