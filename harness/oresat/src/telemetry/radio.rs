//! Radio frames in, battery values out.

use batt_can::logs::Time;

use super::Decoder;
use super::decoder::{Event, Value, values_to};

impl Decoder {
    /// Takes a radio frame. If it is a beacon that has not been heard before, its values go to `out`.
    pub fn push_radio(&mut self, time: Option<Time>, frame: &[u8], out: &mut impl FnMut(Value)) {
        self.take_radio(time, frame, &mut values_to(out));
    }

    /// As [`push_radio`](Self::push_radio), with an event before each card's values.
    pub fn take_radio(&mut self, time: Option<Time>, frame: &[u8], out: &mut impl FnMut(Event)) {
        let Some(beacon) = self.reception.admit(&self.dictionary.beacons, time, frame) else {
            return;
        };
        let mut card = None;
        for (field, value) in beacon.values() {
            let (node, object) = (field.node, self.dictionary.find_in_pack(field.pack, field.sub));
            let Some(object) = object.filter(|_| self.only.is_none_or(|only| only == node)) else {
                continue;
            };
            if card.replace(node) != Some(node) {
                self.cards.entry(node).or_default();
                out(Event::Beacon { time, node, uptime: beacon.uptime(), starts: beacon.starts() });
            }
            out(Event::Value(Value { time, node, object, value }));
        }
    }
}
