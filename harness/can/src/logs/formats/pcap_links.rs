//! The packets of a capture, by the kind of link that they were captured on.

use super::fields::{empty, identified};
use crate::ax25::LONGEST_FRAME;
use crate::{Frame, FrameKind};

const AX25: u32 = 3;
const COOKED: u32 = 113;
const AX25_KISS: u32 = 202;
const SOCKETCAN: u32 = 227;
const COOKED_2: u32 = 276;

/// Linux's numbers for the protocols in a cooked capture.
const CLASSIC: u16 = 0x0C;
const FD: u16 = 0x0D;
const XL: u16 = 0x0E;
const OUTGOING: u8 = 4;

pub(super) enum Packet<'a> {
    Can {
        frame: Frame,
        /// Linux's number for the interface, in a capture of several that names them.
        interface: u32,
        is_outgoing: bool,
    },
    Radio(&'a [u8]),
    /// Traffic of some other network.
    Other,
}

/// `None` if it is damaged, or was not captured whole. `is_big` is the file's byte order.
pub(super) fn packet(link: u32, bytes: &[u8], is_big: bool) -> Option<Packet<'_>> {
    let short = |at: usize| Some(u16::from_be_bytes(*bytes.get(at..)?.first_chunk()?));
    let (protocol, interface, direction, body) = match link {
        AX25 | AX25_KISS => {
            let frame = bytes.get(usize::from(link == AX25_KISS)..)?;
            return (frame.len() <= LONGEST_FRAME).then_some(Packet::Radio(frame));
        }
        SOCKETCAN => (protocol_of(bytes)?, 0, 0, bytes),
        COOKED => (short(14)?, 0, bytes[1], &bytes[16..]),
        COOKED_2 => {
            let body = bytes.get(20..)?;
            (short(0)?, u32::from_be_bytes(*bytes[4..].first_chunk()?), bytes[10], body)
        }
        _ => return Some(Packet::Other),
    };
    if !(CLASSIC..=XL).contains(&protocol) {
        return Some(Packet::Other);
    }
    // A cooked capture has the id in the byte order of the computer that made it.
    let order = if is_big || link == SOCKETCAN { u32::from_be_bytes } else { u32::from_le_bytes };
    let word = order(*body.first_chunk()?);
    let [extended, remote, error] = [31, 30, 29].map(|bit| word >> bit & 1 == 1);
    let id = word & 0x1FFF_FFFF;
    let frame = match protocol {
        XL => empty(FrameKind::Fd, 0, true),
        FD => empty(FrameKind::Fd, id, extended),
        _ if error => empty(FrameKind::Error, id, false),
        _ if remote => empty(FrameKind::Remote, id, extended),
        _ => {
            let length = Some(usize::from(*body.get(4)?)).filter(|length| *length <= 8)?;
            identified(id, extended, body.get(8..8 + length)?)?
        }
    };
    Some(Packet::Can { frame, interface, is_outgoing: direction == OUTGOING })
}

/// Old captures have no flag for FD, and may have rubbish in its byte and the two after.
fn protocol_of(frame: &[u8]) -> Option<u16> {
    Some(match *frame.get(4..8)? {
        [0x80..=0xFF, ..] => XL,
        [_, 4..=7, 0, 0] => FD,
        [length, ..] if frame.len() == 72 || length > 8 && frame.len() > 16 => FD,
        _ => CLASSIC,
    })
}
