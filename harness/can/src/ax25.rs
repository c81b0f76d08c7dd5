//! The header of an AX.25 frame, which is how small satellites send telemetry by radio.

/// The longest radio frame that is read. AX.25's usual limit is 256 bytes of payload.
pub const LONGEST_FRAME: usize = 4096;
/// Two addresses, a control byte and a protocol byte.
pub const SHORTEST_HEADER: usize = 2 * ADDRESS + 2;
/// With eight repeaters' addresses as well.
pub(crate) const LONGEST_HEADER: usize = 10 * ADDRESS + 2;
/// Six characters of a call sign, then a byte whose lowest bit marks the last address.
const ADDRESS: usize = 7;
/// The control byte of unnumbered information, less its poll bit.
const UNNUMBERED: u8 = 0x03;

/// The length of the header, if the bytes start with that of an unnumbered information (UI) frame.
pub fn header_length(frame: &[u8]) -> Option<usize> {
    // Each character is shifted up by a bit.
    let is_character =
        |byte: &u8| byte & 1 == 0 && matches!(byte >> 1, b'A'..=b'Z' | b'0'..=b'9' | b' ');
    for end in (ADDRESS..LONGEST_HEADER).step_by(ADDRESS) {
        let (last, call_sign) = frame.get(end - ADDRESS..end)?.split_last()?;
        if call_sign[0] >> 1 == b' ' || !call_sign.iter().all(is_character) {
            return None;
        }
        // Some senders leave the last address unmarked, but no call sign starts like a control byte.
        if end > ADDRESS && frame.get(end..end + 2)?[0] & !0x10 == UNNUMBERED {
            return Some(end + 2);
        } else if last & 1 == 1 {
            return None;
        }
    }
    None
}
