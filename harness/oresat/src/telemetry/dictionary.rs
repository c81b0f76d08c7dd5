//! What the card's objects are, and how its TPDOs carry them.

/// A pack's record, from sub-index 1: name, unit, bits, and whether signed.
const PACK: [(&str, &str, u8, bool); 22] = [
    ("vbatt", "mV", 16, false),
    ("vcell_max", "mV", 16, false),
    ("vcell_min", "mV", 16, false),
    ("vcell", "mV", 16, false),
    ("vcell_1", "mV", 16, false),
    ("vcell_2", "mV", 16, false),
    ("vcell_avg", "mV", 16, false),
    ("current", "mA", 16, true),
    ("current_avg", "mA", 16, true),
    ("current_max", "mA", 16, true),
    ("current_min", "mA", 16, true),
    ("full_capacity", "mAh", 16, false),
    ("reported_capacity", "mAh", 16, false),
    ("time_to_empty", "s", 16, false),
    ("time_to_full", "s", 16, false),
    ("cycles", "", 16, false),
    ("reported_state_of_charge", "%", 8, false),
    ("temperature", "C", 8, true),
    ("temperature_avg", "C", 8, true),
    ("temperature_max", "C", 8, true),
    ("temperature_min", "C", 8, true),
    ("status", "", 8, false),
];

/// The sub-indices in each of a pack's five TPDOs.
const MAPPING: [&[u8]; 5] =
    [&[1, 2, 3, 4], &[5, 6, 7], &[8, 9, 10, 11], &[18, 19, 20, 21], &[12, 13, 17, 22]];
const TEMPERATURES: usize = 3;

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
}

impl Object {
    /// Which pack, counted from 0, if it is in a pack's record.
    pub fn pack(&self) -> Option<usize> {
        matches!(self.index, 0x4000 | 0x4001).then(|| usize::from(self.index & 1))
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

/// The objects, and the TPDO mapping.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Dictionary {
    pub(super) objects: Vec<Object>,
    pub(super) tpdos: Vec<Tpdo>,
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
            };
        let objects: Vec<_> = (0..2)
            .flat_map(|pack| (1..).zip(&PACK).map(move |(sub, field)| object(pack, sub, field)))
            .collect();
        let tpdo = |number: usize| {
            let layout = |widen: u8| {
                let places = MAPPING[number % 5]
                    .iter()
                    .map(|&sub| number / 5 * PACK.len() + usize::from(sub) - 1);
                sized(places.map(|place| (Some(place), objects[place].bits * widen)).collect())
            };
            let widths = if number % 5 == TEMPERATURES { 1..=2 } else { 1..=1 };
            Tpdo {
                function: batt_can::canopen::tpdo_function(number as u32),
                layouts: widths.map(layout).collect(),
            }
        };
        Self { tpdos: (0..10).map(tpdo).collect(), objects }
    }
}

impl Dictionary {
    /// Every object that a [`Value`](super::Value) can refer to.
    pub fn objects(&self) -> &[Object] {
        &self.objects
    }

    /// An object's place among [`objects`](Self::objects).
    pub fn find(&self, index: u16, sub: u8) -> Option<usize> {
        self.objects.binary_search_by_key(&(index, sub), |object| (object.index, object.sub)).ok()
    }
}
