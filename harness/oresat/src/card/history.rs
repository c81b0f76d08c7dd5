//! The flash in which the firmware logs each pack's capacity.

use batt_bench::profile::{HistoryFormat, Profile};

use super::layout::{ERASED, Layout, PAGE_BYTES, header, is_erased, sequence};
use super::{Entry, Slot};

/// The contents of a card's history: one page, as the ChibiOS firmware keeps it, or a ring of pages, as
/// the Zephyr firmware does. A slot's index is its place in flash, which in a ring says nothing of its age.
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
    layout: Layout,
    bytes: Vec<u8>,
}

impl History {
    /// The size of a page.
    pub const BYTES: usize = PAGE_BYTES;
    /// The number of entries in a full single page. [`capacity`](Self::capacity) suits a ring too.
    pub const SLOTS: usize = 146;

    /// An erased single page.
    pub fn blank() -> Self {
        Self::from_bytes(&[])
    }

    /// A single page from its bytes. Any that are missing count as erased.
    pub fn from_bytes(bytes: &[u8]) -> Self {
        Self::new(HistoryFormat::SinglePage, 1, bytes)
    }

    /// An erased ring of pages, from 2 to 16.
    ///
    /// ```
    /// # use batt_oresat::prelude::*;
    /// let entry = Entry::new([milliamp_hours(1200.0); 2], 1, 5);
    /// let ring = History::blank_ring(4).beginning_at(3, 0xFFFF).with(entry);
    /// assert_eq!((ring.capacity(), ring.kept_by_a_wrap()), (339, 226));
    /// assert_eq!((ring.oldest_first(), ring.next_slot()), (vec![339], Some(340)));
    /// assert_eq!((ring.half_words(), ring.offset_of(339)), (9, Some(3 * 2048 + 8)));
    /// assert_eq!(ring.next_header(), 0..8);
    /// ```
    pub fn blank_ring(pages: usize) -> Self {
        Self::new(HistoryFormat::ZephyrFcb, pages.clamp(2, Profile::MOST_HISTORY_PAGES), &[])
    }

    fn new(format: HistoryFormat, pages: usize, bytes: &[u8]) -> Self {
        let bytes = bytes.iter().copied().chain(std::iter::repeat(ERASED));
        Self { layout: Layout(format), bytes: bytes.take(pages * PAGE_BYTES).collect() }
    }

    /// From the bytes of a profile's history pages.
    #[doc(hidden)]
    pub fn of_profile(profile: &Profile, bytes: &[u8]) -> Self {
        Self::new(profile.history_format, profile.history_pages, bytes)
    }

    /// From the [`bytes`](Self::bytes) of either kind, which their number tells apart.
    #[doc(hidden)]
    pub fn of_either_kind(bytes: &[u8]) -> Self {
        match (bytes.len() / PAGE_BYTES).min(Profile::MOST_HISTORY_PAGES) {
            0 | 1 => Self::from_bytes(bytes),
            pages => Self::new(HistoryFormat::ZephyrFcb, pages, bytes),
        }
    }

    /// The same entries, laid out for a profile.
    pub(crate) fn laid_out_for(&self, profile: &Profile) -> Self {
        let blank = Self::of_profile(profile, &[]);
        if (blank.layout, blank.bytes.len()) == (self.layout, self.bytes.len()) {
            return self.clone();
        }
        let slots = self.slots();
        self.oldest_first().into_iter().fold(blank, |history, index| match slots[index] {
            Slot::Valid(entry) => history.with(entry),
            Slot::Damaged(entry) => history.with_corrupt(entry),
            Slot::Blank => history,
        })
    }

    /// As it is in flash.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    fn pages(&self) -> usize {
        self.bytes.len() / PAGE_BYTES
    }

    fn page(&self, page: usize) -> &[u8] {
        &self.bytes[page * PAGE_BYTES..][..PAGE_BYTES]
    }

    /// How many entries it holds when it is full. A ring keeps one page blank.
    pub fn capacity(&self) -> usize {
        self.layout.slots_in_a_page() * (self.pages() - usize::from(self.layout.is_ring()))
    }

    /// How many of those are left once a page has been erased to make room.
    pub fn kept_by_a_wrap(&self) -> usize {
        self.capacity() - self.layout.slots_in_a_page()
    }

    /// How many writes a store takes.
    pub fn half_words(&self) -> usize {
        self.layout.record_bytes() / 2
    }

    /// The pages that firmware reads, oldest first. Sequence numbers may wrap.
    fn open_pages(&self) -> Vec<usize> {
        if !self.layout.is_ring() {
            return vec![0];
        }
        let numbered = |page| Some((sequence(self.page(page))?, page));
        let mut pages: Vec<_> = (0..self.pages()).filter_map(numbered).collect();
        let any = pages.first().map_or(0, |&(number, _)| number);
        pages.sort_by_key(|&(number, _)| number.wrapping_sub(any).cast_signed());
        pages.into_iter().map(|(_, page)| page).collect()
    }

    /// The pages of a ring that hold something, and whose header is not sound.
    #[doc(hidden)]
    pub fn spoiled_pages(&self) -> Vec<usize> {
        let open = self.open_pages();
        (0..self.pages()).filter(|p| !open.contains(p) && !is_erased(self.page(*p))).collect()
    }

    /// The page that a ring opens next, and the sequence number that it gets.
    fn next_page(&self) -> (usize, u16) {
        self.open_pages().last().map_or((0, 0), |&newest| {
            let number = sequence(self.page(newest)).unwrap_or(0);
            ((newest + 1) % self.pages(), number.wrapping_add(1))
        })
    }

    /// Where among the bytes a ring writes the header of its next page. A single page has none.
    pub fn next_header(&self) -> std::ops::Range<usize> {
        let start = self.next_page().0 * PAGE_BYTES;
        start..start + self.layout.header_bytes()
    }

    /// With this page of a ring opened, under this sequence number. A single page stays as it is.
    pub fn beginning_at(mut self, page: usize, sequence: u16) -> Self {
        let (start, length) = (page % self.pages() * PAGE_BYTES, self.layout.header_bytes());
        self.bytes[start..][..length].copy_from_slice(&header(sequence)[..length]);
        self
    }

    /// The slot that the next entry goes to, unless it is full.
    pub fn next_slot(&self) -> Option<usize> {
        let (each, open) = (self.layout.slots_in_a_page(), self.open_pages());
        let has_room = |&page: &usize| self.used_in(page) < each;
        match open.last().copied().filter(has_room) {
            Some(page) => Some(page * each + self.used_in(page)),
            None => (open.len() * each < self.capacity()).then(|| self.next_page().0 * each),
        }
    }

    /// Where among the bytes a slot begins.
    pub fn offset_of(&self, slot: usize) -> Option<usize> {
        let each = self.layout.slots_in_a_page();
        let page = Some(slot / each).filter(|&page| page < self.pages())?;
        let (offset, _) = self.layout.slots(self.page(page))[slot % each];
        (offset + self.layout.record_bytes() <= PAGE_BYTES).then_some(page * PAGE_BYTES + offset)
    }

    /// With an entry in the next slot. If it is full it stays as it is.
    pub fn with(self, entry: Entry) -> Self {
        self.with_record(entry, |_| {})
    }

    /// With an entry in which one bit has flipped since its CRC was worked out.
    pub fn with_corrupt(self, entry: Entry) -> Self {
        self.with_flipped(entry, 0, 1)
    }

    /// With an entry in which these bits of one of its 14 bytes have flipped. The last two are its CRC.
    ///
    /// ```
    /// # use batt_oresat::prelude::*;
    /// let entry = Entry::new([milliamp_hours(1200.0); 2], 1, 5);
    /// let page = History::blank().with_flipped(entry, 13, 0x10).with_torn(entry, 0x00F0);
    /// assert_eq!((page.used(), page.newest()), (2, None));
    /// assert_eq!(History::blank().with(entry).half_erased().newest(), None);
    /// ```
    pub fn with_flipped(self, entry: Entry, byte: usize, bits: u8) -> Self {
        let place = self.layout.entry_offset() + byte.min(13);
        self.with_record(entry, |record| record[place] ^= bits)
    }

    /// With an entry that lost power after this many of its [`half_words`](Self::half_words).
    pub fn with_unfinished(self, entry: Entry, half_words: usize) -> Self {
        self.with_record(entry, |record| record.truncate(half_words.saturating_mul(2)))
    }

    /// With an entry that lost power in the middle of its first write, and left these bits erased.
    pub fn with_torn(self, entry: Entry, bits: u16) -> Self {
        self.with_record(entry, |record| {
            record.truncate(2);
            record.iter_mut().zip(bits.to_le_bytes()).for_each(|(byte, bits)| *byte |= bits);
        })
    }

    /// As if power had been lost while its oldest page was being erased: a bit of each byte has gone.
    pub fn half_erased(mut self) -> Self {
        let start = self.open_pages().first().map_or(0, |page| page * PAGE_BYTES);
        for (index, byte) in self.bytes[start..][..PAGE_BYTES].iter_mut().enumerate() {
            *byte |= 1 << (index * 5 % 8);
        }
        self
    }

    fn with_record(mut self, entry: Entry, spoil: impl FnOnce(&mut Vec<u8>)) -> Self {
        let Some(slot) = self.next_slot() else { return self };
        let (page, sequence) = self.next_page();
        if !self.open_pages().contains(&(slot / self.layout.slots_in_a_page())) {
            self = self.beginning_at(page, sequence);
        }
        let mut record = self.layout.record(entry);
        spoil(&mut record);
        if let Some(offset) = self.offset_of(slot) {
            self.bytes[offset..][..record.len()].copy_from_slice(&record);
        }
        self
    }

    fn slots_in(&self, page: usize) -> impl DoubleEndedIterator<Item = Slot> + ExactSizeIterator {
        self.layout.slots(self.page(page)).into_iter().map(|(_, slot)| slot)
    }

    /// Every slot, in the order of flash.
    pub fn slots(&self) -> Vec<Slot> {
        (0..self.pages()).flat_map(|page| self.slots_in(page)).collect()
    }

    fn used_in(&self, page: usize) -> usize {
        self.slots_in(page).rposition(|slot| slot != Slot::Blank).map_or(0, |last| last + 1)
    }

    /// The slots of each page up to the last that is not blank, in the order in which they were written.
    pub fn oldest_first(&self) -> Vec<usize> {
        let first = |page: usize| page * self.layout.slots_in_a_page();
        let used = |page| first(page)..first(page) + self.used_in(page);
        self.spoiled_pages().into_iter().chain(self.open_pages()).flat_map(used).collect()
    }

    /// How many of those there are.
    pub fn used(&self) -> usize {
        self.oldest_first().len()
    }

    /// The last valid entry, and its slot's index.
    pub fn newest(&self) -> Option<(usize, Entry)> {
        self.open_pages().into_iter().rev().find_map(|page| {
            self.slots_in(page).enumerate().rev().find_map(|(index, slot)| match slot {
                Slot::Valid(entry) => Some((page * self.layout.slots_in_a_page() + index, entry)),
                _ => None,
            })
        })
    }
}
