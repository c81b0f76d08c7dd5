//! Frames in, battery values out.

use std::collections::BTreeMap;
use std::sync::Arc;

use batt_can::logs::Time;
use batt_can::{Frame, FrameKind};

use super::Dictionary;
use super::beacon::Reception;
use super::dictionary::{Layout, Tpdo};
use super::evidence::Evidence;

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

/// What a card sent, in the order that it did.
#[derive(Clone, Copy, Debug)]
pub enum Event {
    /// A TPDO or an SDO reply begins. Its values follow.
    Frame {
        time: Option<Time>,
        node: u8,
        tpdo: Option<u8>,
    },
    /// A card's part of a beacon begins. Its values follow.
    Beacon {
        time: Option<Time>,
        node: u8,
        /// The seconds since the flight computer started, and how often it has.
        uptime: Option<i64>,
        starts: Option<i64>,
    },
    Value(Value),
    BootUp {
        time: Option<Time>,
        node: u8,
    },
}

pub(super) fn values_to(out: &mut (impl FnMut(Value) + ?Sized)) -> impl FnMut(Event) {
    |event| {
        if let Event::Value(value) = event {
            out(value)
        }
    }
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
    Heartbeat {
        node: u8,
    },
    /// The id of a card whose node number is already taken on another bus.
    SecondBus,
    /// Both a card and another device may send on this id.
    Contested,
}

#[derive(Debug)]
pub(super) struct Bus {
    /// By CAN id, for the cards found.
    pub routes: Vec<Option<Route>>,
    pub undecided: BTreeMap<u8, Evidence>,
}

/// How many frames gave no values, for each cause.
#[derive(Debug, Default)]
pub(super) struct LeftOut {
    pub wrong_length: u64,
    /// What was wrong with the first of those.
    pub first_wrong: Option<String>,
    /// The latest frame was one of those.
    pub is_last_wrong: bool,
    pub fd: u64,
    pub contested: u64,
    pub second_bus: u64,
    pub too_early: u64,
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
    pub(super) left_out: LeftOut,
    pub(super) reception: Reception,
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

/// How a frame's length differs from those that the dictionary allows.
pub(super) fn misfit(frame: &Frame, tpdo: &Tpdo) -> String {
    let lengths: Vec<_> = tpdo.layouts.iter().map(|(length, _)| length.to_string()).collect();
    let (id, length) = (frame.id, frame.data().len());
    format!("frame {id:03X} has {length} bytes, where the dictionary has {}", lengths.join(" or "))
}

#[inline]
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
        let (buses, cards, remarks, left_out, reception) = Default::default();
        Self { dictionary, only, buses, cards, remarks, left_out, reception }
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
            let mut unheard = 0;
            self.accept(0, node, &mut |event| {
                unheard += u64::from(matches!(event, Event::Frame { .. }))
            });
            self.left_out.too_early += unheard;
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
        self.take(time, bus, frame, &mut values_to(out));
    }

    /// As [`push`](Self::push), with all that a card sent.
    #[inline]
    pub fn take(&mut self, time: Option<Time>, bus: u8, frame: Frame, out: &mut impl FnMut(Event)) {
        self.left_out.is_last_wrong = false;
        let routes = self.buses.get(&bus).map(|bus| &bus.routes);
        let route = routes.and_then(|routes| *routes.get(frame.id as usize)?);
        let Some(id) = frame.cob_id() else {
            let is_fd = frame.kind == FrameKind::Fd && !frame.extended;
            self.left_out.fd += u64::from(is_fd && route.is_some());
            return;
        };
        match route {
            Some(Route::Tpdo { node, tpdo }) => {
                let mapping = &self.dictionary.tpdos[usize::from(tpdo)];
                match mapping.layouts.iter().find(|(length, _)| *length == frame.data().len()) {
                    Some((_, layout)) => {
                        out(Event::Frame { time, node, tpdo: Some(tpdo) });
                        fields(layout, frame.data(), &self.dictionary, |object, value| {
                            out(Event::Value(Value { time, node, object, value }))
                        })
                    }
                    None => {
                        self.left_out.wrong_length += 1;
                        self.left_out.is_last_wrong = true;
                        self.left_out.first_wrong.get_or_insert_with(|| misfit(&frame, mapping));
                    }
                }
            }
            Some(Route::Sdo { node }) => {
                // An expedited upload, with its size.
                if let &[command @ (0x43 | 0x4B | 0x4F), low, high, sub, ref data @ ..] =
                    frame.data()
                    && let Some(object) = self.dictionary.find(u16::from_le_bytes([low, high]), sub)
                    && data.len() == 4
                {
                    out(Event::Frame { time, node, tpdo: None });
                    let layout = vec![(Some(object), 32 - 8 * (command >> 2 & 3))];
                    fields(&layout, data, &self.dictionary, |object, value| {
                        out(Event::Value(Value { time, node, object, value }))
                    });
                }
            }
            Some(Route::Heartbeat { node }) => {
                if frame.data() == [0] {
                    out(Event::BootUp { time, node });
                }
            }
            Some(Route::SecondBus) => self.left_out.second_bus += 1,
            Some(Route::Contested) => self.left_out.contested += 1,
            None => self.consider(time, bus, id, frame, out),
        }
    }
}
