//! The two ways in which OreSat's firmwares lay their history out. `docs/profiles.md` has the bytes.

use batt_bench::profile::HistoryFormat;
use crc::Crc;

use super::{Entry, Slot};

pub(super) const PAGE_BYTES: usize = 2048;
pub(super) const ERASED: u8 = 0xFF;
/// Six words and their checksum.
const ENTRY_BYTES: usize = 14;
/// What a page of a ring begins with, before its sequence number: the magic number and the version.
const RING_MARK: [u8; 6] = [0xAA, 0xBA, 0x00, 0xF0, 1, ERASED];

const CRC_32: Crc<u32> = Crc::<u32>::new(&crc::CRC_32_ISO_HDLC);
const CRC_16: Crc<u16> = Crc::<u16>::new(&crc::CRC_16_KERMIT);
const CRC_8: Crc<u8> =
    Crc::<u8>::new(&crc::Algorithm { init: 0xFF, check: 0xFB, ..crc::CRC_8_SMBUS });

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Layout(pub HistoryFormat);

impl Layout {
    pub fn is_ring(self) -> bool {
        self.0 == HistoryFormat::ZephyrFcb
    }

    pub fn header_bytes(self) -> usize {
        if self.is_ring() { RING_MARK.len() + 2 } else { 0 }
    }

    /// Where the entry is in a record. A ring puts a length before it, and a second checksum after.
    pub fn entry_offset(self) -> usize {
        if self.is_ring() { 2 } else { 0 }
    }

    pub fn record_bytes(self) -> usize {
        ENTRY_BYTES + 2 * self.entry_offset()
    }

    pub fn slots_in_a_page(self) -> usize {
        (PAGE_BYTES - self.header_bytes()) / self.record_bytes()
    }

    pub fn record(self, entry: Entry) -> Vec<u8> {
        let words = entry.bytes();
        if !self.is_ring() {
            return [&words[..], &(CRC_32.checksum(&words) as u16).to_le_bytes()].concat();
        }
        let body = [&words[..], &CRC_16.checksum(&words).to_le_bytes()].concat();
        let length = ENTRY_BYTES as u8;
        let outer = CRC_8.checksum(&[&[length], &body[..]].concat());
        [&[length, ERASED], &body[..], &[outer, ERASED]].concat()
    }

    /// Each slot of a page, with its offset.
    pub fn slots(self, page: &[u8]) -> Vec<(usize, Slot)> {
        let (mut slots, mut offset) = (Vec::new(), self.header_bytes());
        // Firmware reads no further than a ring's first blank length.
        let mut has_ended = false;
        while slots.len() < self.slots_in_a_page() {
            let rest = page.get(offset..).unwrap_or_default();
            let record = &rest[..rest.len().min(self.record_bytes())];
            let entry = Entry::from_bytes(record.get(self.entry_offset()..).unwrap_or_default());
            let is_unread = self.is_ring() && (has_ended || sequence(page).is_none());
            let slot = match record {
                _ if is_erased(record) => Slot::Blank,
                _ if record == self.record(entry) && !is_unread => Slot::Valid(entry),
                _ => Slot::Damaged(entry),
            };
            slots.push((offset, slot));
            has_ended |= rest.starts_with(&[ERASED; 2]);
            offset += match *rest {
                [low, high, ..] if self.is_ring() && !has_ended && !is_unread => {
                    4 + length(low, high).next_multiple_of(2)
                }
                _ => self.record_bytes(),
            };
        }
        slots
    }
}

/// A ring record's length: seven bits in one byte, or fifteen in two.
fn length(low: u8, high: u8) -> usize {
    let more = if low & 0x80 == 0 { 0 } else { usize::from(high) << 7 };
    usize::from(low & 0x7F) | more
}

pub(super) fn is_erased(bytes: &[u8]) -> bool {
    bytes.iter().all(|&byte| byte == ERASED)
}

pub(super) fn header(sequence: u16) -> Vec<u8> {
    [&RING_MARK[..], &sequence.to_le_bytes()].concat()
}

/// A ring page's sequence number, if its header is sound.
pub(super) fn sequence(page: &[u8]) -> Option<u16> {
    page.strip_prefix(&RING_MARK)?.first_chunk().copied().map(u16::from_le_bytes)
}
