//! Finding the packs' records among the objects of an EDS or a DCF.

use super::Object;
use super::pack_record::{FIELDS, INDICES};

/// A pack's voltage, its two cells' and its current.
const ESSENTIAL: [u8; 4] = [1, 5, 6, 8];

/// The name, unit, bits and sign that a pack has at this object's sub-index.
fn field(object: &Object) -> Option<&'static (&'static str, &'static str, u8, bool)> {
    FIELDS.get(usize::from(object.sub).checked_sub(1)?)
}

/// 0x6000 is where any CANopen device profile starts, and OreSat's earliest records there had another
/// order. So a record there is a pack's only if it has a pack's types.
fn is_like_a_pack(objects: &[Object], index: u16) -> bool {
    let record = || objects.iter().filter(|object| object.index == index);
    ESSENTIAL.iter().all(|sub| record().any(|object| object.sub == *sub && object.bits == 16))
        && record().all(|object| field(object).is_some_and(|(.., signed)| *signed == object.signed))
}

fn letters(name: &str) -> String {
    name.chars().filter(char::is_ascii_alphanumeric).collect::<String>().to_lowercase()
}

/// Marks the packs' objects, and gives them the units that a DCF or an old EDS lacks.
pub(super) fn mark_packs(objects: &mut [Object]) {
    let [present, old] = INDICES;
    let first = if is_like_a_pack(objects, old) && !is_like_a_pack(objects, present) {
        old
    } else {
        present
    };
    for (pack, index) in [first, first + 1].into_iter().enumerate() {
        if first == old && !is_like_a_pack(objects, index) {
            continue;
        }
        for object in objects.iter_mut().filter(|object| object.index == index) {
            object.pack = Some(pack);
            let own_name = letters(object.name.rsplit('.').next().unwrap_or_default());
            let known = field(object).filter(|(name, ..)| letters(name) == own_name);
            if let Some((_, unit, ..)) = known.filter(|_| object.unit.is_empty()) {
                object.unit = (*unit).into();
            }
        }
    }
}
