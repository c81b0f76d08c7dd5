//! The values that the card has for each pack.

/// Where pack 1's record is: today, and in OreSat's dictionaries of 2021 to 2023. Pack 2's is the next.
pub(super) const INDICES: [u16; 2] = [0x4000, 0x6000];

/// A pack's record, from sub-index 1: name, unit, bits, and whether signed.
pub(super) const FIELDS: [(&str, &str, u8, bool); 22] = [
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
pub(super) const TPDOS: [&[u8]; 5] =
    [&[1, 2, 3, 4], &[5, 6, 7], &[8, 9, 10, 11], &[18, 19, 20, 21], &[12, 13, 17, 22]];
/// Which of those has the temperatures.
pub(super) const TEMPERATURES: usize = 3;

/// A value's place in the order of the TPDOs. Those that no TPDO carries come last.
pub(super) fn rank(sub: u8) -> usize {
    let place = TPDOS.iter().copied().flatten().position(|mapped| *mapped == sub);
    place.unwrap_or(FIELDS.len() + usize::from(sub))
}
