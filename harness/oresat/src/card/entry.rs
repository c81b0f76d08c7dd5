//! What the firmware stores of each pack's capacity, whatever the layout of its flash.

use batt_core::units::{MilliampHours, Quantity, milliamp_hours};

use super::Pack;

fn steps(capacity: MilliampHours) -> u16 {
    (capacity.value() * 2.0).round() as u16
}

/// One stored entry: the four counts, the number of resets and the minute.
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

    pub(super) fn bytes(&self) -> Vec<u8> {
        self.0.iter().flat_map(|word| word.to_le_bytes()).collect()
    }

    /// Bytes that are missing count as erased.
    pub(super) fn from_bytes(bytes: &[u8]) -> Self {
        let byte = |index: usize| bytes.get(index).copied().unwrap_or(0xFF);
        Self(std::array::from_fn(|word| u16::from_le_bytes([byte(2 * word), byte(2 * word + 1)])))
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
