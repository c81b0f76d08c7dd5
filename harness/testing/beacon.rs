//! Beacons for the crates' tests, packed from the missions' definitions with none of the decoder's code.

/// In the card's units. Cells of zero make the flight computer's defaults.
#[derive(Clone, Copy, Debug)]
pub struct Pack {
    pub cells: [i16; 2],
    pub current: i16,
    pub temperature: i8,
    pub capacity: i16,
    pub heater: bool,
}

pub const PACK: Pack =
    Pack { cells: [3700, 3710], current: -20, temperature: -5, capacity: 1500, heater: false };

/// From KJ7SAT to SPACE.
const HEADER: &[u8] = b"\xA6\xA0\x82\x86\x8A\x40\x60\x96\x94\x6E\xA6\x82\xA8\x61\x03\xF0";
const JUNE_2025: u32 = 1_750_000_000;

/// A frame from a satellite that started `second` seconds ago. Ids 0 and 1 are OreSat0's.
pub fn frame(id: u8, second: u32, packs: [Pack; 2]) -> Vec<u8> {
    let (clocks_at, packs_at, length) = if id < 2 { (6, 44, 232) } else { (7, 49, 216) };
    let mut payload = vec![b'{', b'{', b'z', id];
    payload.resize(clocks_at, 0);
    payload.extend([second, JUNE_2025 + second].map(u32::to_le_bytes).concat());
    payload.resize(packs_at, 0);
    for Pack { cells: [lower, upper], current, temperature, capacity, heater } in packs {
        let total = if lower == 0 { 7200 } else { lower + upper };
        payload.extend(
            [total, lower, upper, lower, lower, upper, lower].map(i16::to_le_bytes).concat(),
        );
        payload
            .extend(i16::from(temperature).to_le_bytes()[..if id < 2 { 2 } else { 1 }].repeat(4));
        payload.extend(current.to_le_bytes().repeat(4));
        payload.extend([heater.into(), 57]);
        payload.extend([2600, capacity].map(i16::to_le_bytes).concat());
    }
    payload.resize(length, 0);
    let shift = |crc: u32, _| crc >> 1 ^ if crc & 1 == 1 { 0xEDB8_8320 } else { 0 };
    let crc = !payload.iter().fold(!0, |crc, byte| (0..8).fold(crc ^ u32::from(*byte), shift));
    [HEADER, &payload, &crc.to_le_bytes()].concat()
}

/// A line of a log, stamped by a receiver whose clock agrees with the satellite's.
pub fn line(second: u32, frame: &[u8]) -> String {
    let hex: String = frame.iter().map(|byte| format!("{byte:02X}")).collect();
    format!("{}|{hex}\n", JUNE_2025 + second)
}
