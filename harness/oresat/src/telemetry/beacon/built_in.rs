//! The beacons of OreSat0, OreSat0.5 and OreSat1.

use super::layout::{Field, Ids, Layout, Number};
use crate::telemetry::pack_record::{self, TEMPERATURES};

/// The sub-indices of a pack's values, in the order that a beacon has them.
const ORDER: [u8; 19] = [1, 4, 2, 3, 5, 6, 7, 18, 19, 20, 21, 8, 9, 10, 11, 22, 17, 12, 13];
/// The first battery card's. The second has twice that.
pub(super) const FIRST_NODE: u8 = 4;

fn unsigned(at: usize, bytes: usize) -> Option<Number> {
    Some(Number { at, bytes, signed: false, big_endian: false })
}

fn fields(mut at: usize, temperature_bytes: usize) -> Vec<Field> {
    let mut fields = Vec::new();
    for (pack, sub) in (0..2).flat_map(|pack| ORDER.map(|sub| (pack, sub))) {
        let (_, _, bits, signed) = pack_record::FIELDS[usize::from(sub) - 1];
        let is_temperature = pack_record::TPDOS[TEMPERATURES].contains(&sub);
        let bytes = if is_temperature { temperature_bytes } else { usize::from(bits / 8) };
        let number = Number { at, bytes, signed, big_endian: false };
        fields.push(Field { node: FIRST_NODE, pack, sub, number });
        at += bytes;
    }
    fields.sort_by_key(|field| (field.pack, pack_record::rank(field.sub)));
    fields
}

pub fn built_in() -> Vec<Layout> {
    let first = Layout {
        mission: "OreSat0".into(),
        length: 232,
        id: unsigned(3, 1),
        // It sends 0, and oresat-configs gives it 1.
        ids: Ids::Only(&[0, 1]),
        uptime: unsigned(6, 4),
        clock: unsigned(10, 4),
        starts: unsigned(14, 2),
        fields: fields(44, 2),
    };
    let later = |mission: &str, ids| Layout {
        mission: mission.into(),
        length: 216,
        id: unsigned(3, 1),
        ids: Ids::Only(ids),
        uptime: unsigned(7, 4),
        clock: unsigned(11, 4),
        starts: unsigned(15, 2),
        fields: fields(49, 1),
    };
    vec![first, later("OreSat0.5", &[2]), later("OreSat1", &[3])]
}
