//! Frames in, battery values out.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::Dictionary;
use super::dictionary::Layout;
use super::evidence::Evidence;
use crate::logs::{Frame, Time};

pub(super) const SDO_REPLY: u32 = 0x580;

/// One value from one frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Value {
    /// When its frame came.
    pub time: Option<Time>,
    /// The card that sent it.
    pub node: u8,
    /// Its place among the dictionary's [`objects`](Dictionary::objects).
    pub object: usize,
    /// The number, in the object's unit.
    pub value: i64,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Route {
    Tpdo {
        node: u8,
        tpdo: u8,
    },
    Sdo {
        node: u8,
    },
    /// Both a card and another device may send on this id.
    Contested,
}

#[derive(Debug)]
pub(super) struct Bus {
    /// By CAN id, for the cards found.
    pub routes: Vec<Option<Route>>,
    pub undecided: BTreeMap<u8, Evidence>,
}

/// Finds the battery cards on a bus, and decodes their TPDOs and their SDO replies.
#[derive(Debug)]
pub struct Decoder {
    pub(super) dictionary: Arc<Dictionary>,
    pub(super) only: Option<u8>,
    pub(super) buses: BTreeMap<u8, Bus>,
    /// Each card's bus.
    pub(super) cards: BTreeMap<u8, u8>,
    pub(super) remarks: Vec<String>,
    wrong_length: u64,
    contested: u64,
}

/// Reads a node id, in decimal or with `0x`.
pub fn parse_node(text: &str) -> Result<u8, String> {
    let text = text.trim().to_lowercase();
    let node =
        text.strip_prefix("0x").map_or_else(|| text.parse(), |hex| u8::from_str_radix(hex, 16));
    node.ok()
        .filter(|node| (1..=127).contains(node))
        .ok_or_else(|| "a node id is from 1 to 127".into())
}

pub(super) fn fields(
    layout: &Layout,
    data: &[u8],
    dictionary: &Dictionary,
    mut each: impl FnMut(usize, i64),
) {
    let mut rest = data.iter().rev().fold(0u64, |bits, &byte| bits << 8 | u64::from(byte));
    for &(place, bits) in layout {
        if let Some(place) = place {
            let top = rest << (64 - bits);
            each(
                place,
                if dictionary.objects[place].signed {
                    top as i64 >> (64 - bits)
                } else {
                    (top >> (64 - bits)) as i64
                },
            );
        }
        rest = rest.checked_shr(bits.into()).unwrap_or(0);
    }
}

impl Decoder {
    /// With `only`, no other node is looked for.
    pub fn new(dictionary: Arc<Dictionary>, only: Option<u8>) -> Self {
        let (buses, cards, remarks) = Default::default();
        Self { dictionary, only, buses, cards, remarks, wrong_length: 0, contested: 0 }
    }

    /// The dictionary in use.
    pub fn dictionary(&self) -> &Arc<Dictionary> {
        &self.dictionary
    }

    /// The battery cards found so far, each with the bus that it is on.
    pub fn cards(&self) -> &BTreeMap<u8, u8> {
        &self.cards
    }

    /// Takes a node on the first bus for a card without proof, because a fixture is attached to it.
    pub fn trust(&mut self, node: u8) {
        if self.only.is_none_or(|only| only == node) && (1..=127).contains(&node) {
            self.accept(0, node, &mut |_| {});
        }
    }

    pub(super) fn bus(&mut self, bus: u8) -> &mut Bus {
        self.buses
            .entry(bus)
            .or_insert_with(|| Bus { routes: vec![None; 0x800], undecided: BTreeMap::new() })
    }

    /// Takes a frame. Its values, and any that were held back until now, go to `out`.
    #[inline]
    pub fn push(
        &mut self,
        time: Option<Time>,
        bus: u8,
        frame: Frame,
        out: &mut (impl FnMut(Value) + ?Sized),
    ) {
        let Some(id) = frame.cob_id() else { return };
        match self.bus(bus).routes.get(id as usize).copied().flatten() {
            Some(Route::Tpdo { node, tpdo }) => {
                let layouts = &self.dictionary.tpdos[usize::from(tpdo)].layouts;
                match layouts.iter().find(|(length, _)| *length == frame.data().len()) {
                    Some((_, layout)) => {
                        fields(layout, frame.data(), &self.dictionary, |object, value| {
                            out(Value { time, node, object, value })
                        })
                    }
                    None => self.wrong_length += 1,
                }
            }
            Some(Route::Sdo { node }) => {
                // An expedited upload, with its size.
                if let &[command @ (0x43 | 0x4B | 0x4F), low, high, sub, ref data @ ..] =
                    frame.data()
                    && let Some(object) = self.dictionary.find(u16::from_le_bytes([low, high]), sub)
                    && data.len() == 4
                {
                    let layout = vec![(Some(object), 32 - 8 * (command >> 2 & 3))];
                    fields(&layout, data, &self.dictionary, |object, value| {
                        out(Value { time, node, object, value })
                    });
                }
            }
            Some(Route::Contested) => self.contested += 1,
            None => self.consider(time, bus, id, frame, out),
        }
    }

    /// What was left out and why, and if no card has been found, the reason for each node heard.
    pub fn remarks(&self) -> Vec<String> {
        let mut remarks = self.remarks.clone();
        for (count, what) in [
            (self.wrong_length, "were short, or otherwise of the wrong length for the dictionary"),
            (self.contested, "had an id that two nodes share"),
        ] {
            remarks.extend((count > 0).then(|| format!("{count} of the cards' frames {what}")));
        }
        if self.cards.is_empty() {
            let nodes = self.buses.values().flat_map(|bus| &bus.undecided);
            let heard = nodes.filter(|(node, evidence)| {
                self.only.map_or(evidence.heartbeat, |only| only == **node)
            });
            let reasons: Vec<_> = heard
                .map(|(node, evidence)| match &evidence.objection {
                    Some(objection) => format!("node {node} is some other device: {objection}"),
                    None => format!("node {node} has sent no battery readings"),
                })
                .collect();
            remarks.push(match self.only {
                Some(node) if reasons.is_empty() => format!("no battery card was found: node {node} has sent nothing"),
                None if reasons.is_empty() => "no battery card was found: no node has sent a heartbeat or a full set of battery TPDOs; name one with --node".into(),
                _ => "no battery card was found".into(),
            });
            remarks.extend(reasons);
        }
        remarks
    }
}
