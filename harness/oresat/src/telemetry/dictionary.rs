//! What the card's objects are, and how its TPDOs carry them.

use super::beacon;
use super::pack_record::{self, FIELDS, TEMPERATURES};

/// An integer object of the dictionary.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Object {
    /// Its index.
    pub index: u16,
    /// Its sub-index.
    pub sub: u8,
    /// Such as `pack_1.vbatt`. From a file it may be any text.
    pub name: String,
    /// Its unit, which may be empty.
    pub unit: String,
    /// Its width.
    pub bits: u8,
    /// Whether it is two's complement.
    pub signed: bool,
    pub(super) pack: Option<usize>,
}

impl Object {
    /// Which pack, counted from 0, if it is in a pack's record.
    pub fn pack(&self) -> Option<usize> {
        self.pack
    }
}

/// One way of packing a TPDO: each field's place in the dictionary, and its bits. Padding has no place.
pub(super) type Layout = Vec<(Option<usize>, u8)>;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Tpdo {
    /// Its CAN id, less the node id.
    pub function: u32,
    /// Each with its length in bytes.
    pub layouts: Vec<(usize, Layout)>,
}

/// The objects, the TPDO mapping, and the layouts of the beacons.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Dictionary {
    pub(super) objects: Vec<Object>,
    pub(super) tpdos: Vec<Tpdo>,
    pub(super) beacons: Vec<beacon::Layout>,
}

pub(super) fn sized(layout: Layout) -> (usize, Layout) {
    (layout.iter().map(|&(_, bits)| usize::from(bits)).sum::<usize>().div_ceil(8), layout)
}

/// OreSat's battery card. Its temperatures have 16 bits on OreSat0 and 8 since, so it has both forms
/// of that TPDO, which differ in length.
impl Default for Dictionary {
    fn default() -> Self {
        let object =
            |pack: u16, sub, &(name, unit, bits, signed): &(&str, &str, u8, bool)| Object {
                index: 0x4000 + pack,
                sub,
                name: format!("pack_{}.{name}", pack + 1),
                unit: unit.into(),
                bits,
                signed,
                pack: Some(pack.into()),
            };
        let objects: Vec<_> = (0..2)
            .flat_map(|pack| (1..).zip(&FIELDS).map(move |(sub, field)| object(pack, sub, field)))
            .collect();
        let tpdo = |number: usize| {
            let layout = |widen: u8| {
                let places = pack_record::TPDOS[number % 5]
                    .iter()
                    .map(|&sub| number / 5 * FIELDS.len() + usize::from(sub) - 1);
                sized(places.map(|place| (Some(place), objects[place].bits * widen)).collect())
            };
            let widths = if number % 5 == TEMPERATURES { 1..=2 } else { 1..=1 };
            Tpdo {
                function: batt_can::canopen::tpdo_function(number as u32),
                layouts: widths.map(layout).collect(),
            }
        };
        Self { tpdos: (0..10).map(tpdo).collect(), objects, beacons: beacon::built_in() }
    }
}

impl Dictionary {
    /// Every object that a [`Value`](super::Value) can refer to.
    pub fn objects(&self) -> &[Object] {
        &self.objects
    }

    /// The place of a sub-index of a pack's record.
    pub(super) fn find_in_pack(&self, pack: usize, sub: u8) -> Option<usize> {
        let in_record = |first: &u16| {
            let place = self.find(first + pack as u16, sub);
            place.filter(|&place| self.objects[place].pack.is_some())
        };
        pack_record::INDICES.iter().find_map(in_record)
    }

    /// Whether it has a pack's record, without which nothing can be judged or shown.
    pub fn has_packs(&self) -> bool {
        self.objects.iter().any(|object| object.pack.is_some())
    }

    /// An object's place among [`objects`](Self::objects).
    pub fn find(&self, index: u16, sub: u8) -> Option<usize> {
        self.objects.binary_search_by_key(&(index, sub), |object| (object.index, object.sub)).ok()
    }
}
