//! Telling the battery cards on a bus from its other nodes.

use batt_can::Frame;
use batt_can::logs::Time;

use super::Decoder;
use super::decoder::{Event, Route, SDO_REPLY, fields, misfit};

const HEARTBEAT: u32 = 0x700;

impl Decoder {
    /// A frame of no known card counts for or against each node that could have sent it.
    pub(super) fn consider(
        &mut self,
        time: Option<Time>,
        bus: u8,
        id: u32,
        frame: Frame,
        out: &mut impl FnMut(Event),
    ) {
        let node_at = |function: u32| {
            id.checked_sub(function).filter(|node| (1..=127).contains(node)).map(|node| node as u8)
        };
        if let Some(node) = node_at(HEARTBEAT).filter(|_| frame.data().len() == 1) {
            let evidence = self.bus(bus).undecided.entry(node).or_default();
            if frame.data() == [0] {
                evidence.hold(time, frame);
            }
            if !std::mem::replace(&mut evidence.heartbeat, true) {
                self.contest(bus, node);
            }
            return self.decide(bus, node, out);
        }
        let (dictionary, only) = (self.dictionary.clone(), self.only);
        let wanted = |node: &u8| only.is_none_or(|only| only == *node);
        if let Some(node) = node_at(SDO_REPLY).filter(wanted) {
            return self.bus(bus).undecided.entry(node).or_default().hold(time, frame);
        }
        let mut senders = Vec::new();
        for (number, tpdo) in dictionary.tpdos.iter().enumerate() {
            let Some(node) = node_at(tpdo.function).filter(wanted) else { continue };
            let (evidence, length) =
                (self.bus(bus).undecided.entry(node).or_default(), frame.data().len());
            evidence.hold(time, frame);
            let longest = tpdo.layouts.iter().map(|(length, _)| *length).max().unwrap_or(0);
            match tpdo.layouts.iter().find(|(expected, _)| *expected == length) {
                Some((_, layout)) => {
                    evidence.fits(number);
                    fields(layout, frame.data(), &dictionary, |place, value| {
                        let object = &dictionary.objects[place];
                        if !evidence.weigh(object, value) {
                            evidence.note_impossible(number, || {
                                format!(
                                    "its frame {id:03X} would make {} {value} {}",
                                    object.name, object.unit
                                )
                            });
                        }
                    });
                }
                None if length > longest => {
                    evidence.note_too_long(number, || format!("its {}", misfit(&frame, tpdo)))
                }
                // A short frame may only have been cut off.
                None => {}
            }
            senders.push(node);
        }
        senders.into_iter().for_each(|node| self.decide(bus, node, out));
    }

    fn decide(&mut self, bus: u8, node: u8, out: &mut impl FnMut(Event)) {
        let (tpdos, named) = (self.dictionary.tpdos.len(), self.only == Some(node));
        let has_voltage = self.dictionary.find_in_pack(0, 1).is_some();
        if self
            .bus(bus)
            .undecided
            .get(&node)
            .is_some_and(|evidence| evidence.is_convincing(tpdos, has_voltage, named))
        {
            self.accept(bus, node, out);
        }
    }

    pub(super) fn accept(&mut self, bus: u8, node: u8, out: &mut impl FnMut(Event)) {
        let evidence = self.bus(bus).undecided.remove(&node).unwrap_or_default();
        self.left_out.too_early += evidence.dropped;
        let is_second = *self.cards.entry(node).or_insert(bus) != bus;
        if is_second {
            self.remark(format!("node {node} is a battery card on two buses of this log, and only the first is decoded"));
        }
        let tpdos = self
            .dictionary
            .tpdos
            .iter()
            .zip(0..)
            .map(|(layout, tpdo)| (layout.function, Route::Tpdo { node, tpdo }));
        let routes: Vec<_> = tpdos
            .chain([(SDO_REPLY, Route::Sdo { node }), (HEARTBEAT, Route::Heartbeat { node })])
            .collect();
        let state = self.bus(bus);
        for (function, route) in routes {
            if let Some(slot) = state.routes.get_mut((function + u32::from(node)) as usize) {
                *slot = Some(match *slot {
                    Some(Route::Tpdo { node: owner, .. } | Route::Sdo { node: owner })
                        if owner != node =>
                    {
                        Route::Contested
                    }
                    Some(Route::Contested) => Route::Contested,
                    _ if is_second => Route::SecondBus,
                    _ => route,
                });
            }
        }
        // What the neighbours seemed to have sent was this card's.
        let neighbours = state.undecided.iter_mut().filter(|(other, _)| other.abs_diff(node) <= 2);
        let alive: Vec<_> = neighbours
            .filter_map(|(&other, evidence)| {
                evidence.restart(|frame| {
                    state.routes.get(frame.id as usize).is_none_or(Option::is_none)
                });
                evidence.heartbeat.then_some(other)
            })
            .collect();
        alive.into_iter().for_each(|other| self.contest(bus, other));
        for (time, frame) in evidence.held {
            self.take(time, bus, frame, out);
        }
    }

    /// A card borrows the next two nodes' TPDO ids. If such a node is there, they cannot be trusted.
    fn contest(&mut self, bus: u8, other: u8) {
        for function in [0x180, 0x280, 0x380, 0x480] {
            let slot = &mut self.bus(bus).routes[function + usize::from(other)];
            if let Some(Route::Tpdo { node, .. }) = *slot {
                *slot = Some(Route::Contested);
                self.remark(format!("node {other} is alive, and shares TPDO ids with battery card {node}, so frames with those ids are left out"));
            }
        }
    }

    fn remark(&mut self, remark: String) {
        if !self.remarks.contains(&remark) {
            self.remarks.push(remark);
        }
    }
}
