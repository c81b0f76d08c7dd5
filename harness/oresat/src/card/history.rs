//! The flash page in which the firmware logs each pack's capacity.

use batt_core::units::{MilliampHours, Quantity, milliamp_hours};

use super::Pack;

const ENTRY_BYTES: usize = 14;
const ERASED: u8 = 0xFF;
const CRC: crc::Crc<u32> = crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC);

fn steps(capacity: MilliampHours) -> u16 {
    (capacity.value() * 2.0).round() as u16
}

/// One stored entry: six little-endian words, and the low half of their CRC-32.
///
/// ```
/// # mod batt_harness { pub use batt_oresat::prelude; }
/// use batt_harness::prelude::*;
///
/// let entry = Entry::new([milliamp_hours(1200.0), milliamp_hours(1300.0)], 7, 45);
/// assert_eq!(entry.capacity(Pack::ALL[1]), milliamp_hours(1300.0));
/// assert_eq!(entry.mixed_capacity(Pack::ALL[0]), milliamp_hours(1200.0));
/// assert_eq!((entry.resets(), entry.minute(), entry.is_estimated()), (7, 45, false));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Entry([u16; 6]);

impl Entry {
    /// An entry with each pack's MixCap and RepCap alike.
    pub fn new(capacities: [MilliampHours; 2], resets: u16, minute: u16) -> Self {
        let [first, second] = capacities.map(steps);
        Self([first, first, second, second, resets, minute & 0x0FFF])
    }

    /// With other values for MixCap.
    ///
    /// ```
    /// # use batt_oresat::prelude::*;
    /// let entry = Entry::new([milliamp_hours(900.0); 2], 0, 0).with_mixed([milliamp_hours(1100.0); 2]);
    /// assert_eq!(entry.mixed_capacity(Pack::ALL[0]) - entry.capacity(Pack::ALL[0]), milliamp_hours(200.0));
    /// ```
    pub fn with_mixed(mut self, capacities: [MilliampHours; 2]) -> Self {
        [self.0[0], self.0[2]] = capacities.map(steps);
        self
    }

    /// RepCap, which is what the card reports.
    pub fn capacity(&self, pack: Pack) -> MilliampHours {
        milliamp_hours(f64::from(self.0[2 * pack.index() + 1]) / 2.0)
    }

    /// MixCap.
    pub fn mixed_capacity(&self, pack: Pack) -> MilliampHours {
        milliamp_hours(f64::from(self.0[2 * pack.index()]) / 2.0)
    }

    /// How many times the card had been reset.
    pub fn resets(&self) -> u16 {
        self.0[4]
    }

    /// Minutes since that boot. It wraps at 4096.
    pub fn minute(&self) -> u16 {
        self.0[5] & 0x0FFF
    }

    /// Whether the firmware marked the capacities as a guess.
    pub fn is_estimated(&self) -> bool {
        self.0[5] >> 15 != 0
    }

    fn bytes(&self) -> Vec<u8> {
        let mut bytes: Vec<u8> = self.0.iter().flat_map(|word| word.to_le_bytes()).collect();
        bytes.extend((CRC.checksum(&bytes) as u16).to_le_bytes());
        bytes
    }
}

/// What one place in the page holds.
///
/// ```
/// # mod batt_harness { pub use batt_oresat::{card::Slot, prelude}; }
/// use batt_harness::Slot;
/// use batt_harness::prelude::*;
///
/// let entry = Entry::new([milliamp_hours(1200.0); 2], 1, 5);
/// let page = History::blank().with(entry).with_unfinished(entry, 6);
/// assert_eq!(page.slots()[..3], [Slot::Valid(entry), Slot::Damaged(entry), Slot::Blank]);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Slot {
    /// It is erased.
    Blank,
    /// An entry whose CRC matches.
    Valid(Entry),
    /// The words of an entry whose CRC does not match, or was never written.
    Damaged(Entry),
}

/// The contents of a history page.
///
/// ```
/// # mod batt_harness { pub use batt_oresat::prelude; }
/// use batt_harness::prelude::*;
///
/// let [old, new] = [5, 10].map(|minute| Entry::new([milliamp_hours(1200.0); 2], 1, minute));
/// let page = History::blank().with(old).with_corrupt(new);
/// assert_eq!((page.used(), page.newest()), (2, Some((0, old))));
/// assert_eq!(History::from_bytes(page.bytes()), page);
///
/// // A dump of the page reads back the same.
/// # let folder = tempfile::tempdir()?;
/// # let dump = folder.path().join("page.bin");
/// std::fs::write(&dump, page.bytes())?;
/// assert_eq!(History::open(&dump)?, page);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct History {
    page: Vec<u8>,
}

impl History {
    /// The size of the page.
    pub const BYTES: usize = 2048;
    /// The number of entries in a full page.
    pub const SLOTS: usize = Self::BYTES / ENTRY_BYTES;

    /// An erased page.
    pub fn blank() -> Self {
        Self::from_bytes(&[])
    }

    /// A page from its bytes. Any that are missing count as erased.
    pub fn from_bytes(bytes: &[u8]) -> Self {
        Self {
            page: bytes
                .iter()
                .copied()
                .chain(std::iter::repeat(ERASED))
                .take(Self::BYTES)
                .collect(),
        }
    }

    /// The page as it is in flash.
    pub fn bytes(&self) -> &[u8] {
        &self.page
    }

    /// With an entry in the next slot. A full page stays as it is.
    pub fn with(self, entry: Entry) -> Self {
        self.with_bytes(&entry.bytes())
    }

    /// With an entry in which one bit has flipped since its CRC was worked out.
    pub fn with_corrupt(self, entry: Entry) -> Self {
        let mut bytes = entry.bytes();
        bytes[0] ^= 1;
        self.with_bytes(&bytes)
    }

    /// With an entry that lost power after this many of its seven half-words.
    pub fn with_unfinished(self, entry: Entry, half_words: usize) -> Self {
        self.with_bytes(&entry.bytes()[..ENTRY_BYTES.min(2 * half_words)])
    }

    fn with_bytes(mut self, bytes: &[u8]) -> Self {
        let next = self.used();
        if let Some(slot) = self.page.chunks_exact_mut(ENTRY_BYTES).nth(next) {
            slot[..bytes.len()].copy_from_slice(bytes);
        }
        self
    }

    /// Every slot, in order.
    pub fn slots(&self) -> Vec<Slot> {
        let slot = |bytes: &[u8]| {
            let entry = Entry(std::array::from_fn(|word| {
                u16::from_le_bytes([bytes[2 * word], bytes[2 * word + 1]])
            }));
            match bytes {
                _ if bytes == [ERASED; ENTRY_BYTES] => Slot::Blank,
                _ if bytes == entry.bytes() => Slot::Valid(entry),
                _ => Slot::Damaged(entry),
            }
        };
        self.page.chunks_exact(ENTRY_BYTES).map(slot).collect()
    }

    /// The number of slots up to the last that is not blank.
    pub fn used(&self) -> usize {
        let mut slots = self.page.chunks_exact(ENTRY_BYTES);
        slots.rposition(|bytes| bytes != [ERASED; ENTRY_BYTES]).map_or(0, |last| last + 1)
    }

    /// The last valid entry, and its slot's index.
    pub fn newest(&self) -> Option<(usize, Entry)> {
        self.slots().into_iter().enumerate().rev().find_map(|(index, slot)| match slot {
            Slot::Valid(entry) => Some((index, entry)),
            _ => None,
        })
    }
}
