use proptest::prelude::*;

use crate::card::zephyr_stm32;
use crate::prelude::*;
use crate::tests::seeded::seeded;

fn entry(minute: u16) -> Entry {
    Entry::new([milliamp_hours(1200.0); 2], 1, minute)
}

#[test]
fn a_single_page_is_planted_on_a_ring_entry_by_entry() {
    let page = History::blank().with(entry(5)).with_corrupt(entry(10));
    let ring = page.laid_out_for(zephyr_stm32());
    assert_eq!((ring.capacity(), ring.used(), ring.newest()), (339, 2, Some((0, entry(5)))));
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn a_ring_gives_back_its_entries_in_order(page in 0..4usize, sequence in 0xFFFCu16..=0xFFFF, count in 1..=340u16) {
        let begun = History::blank_ring(4).beginning_at(page, sequence);
        let ring = (0..count).fold(begun, |ring, minute| ring.with(entry(minute)));
        let (slots, kept) = (ring.slots(), count.min(339));
        let found: Vec<_> = ring.oldest_first().into_iter().map(|index| slots[index]).collect();
        prop_assert_eq!(found, (0..kept).map(|m| crate::card::Slot::Valid(entry(m))).collect::<Vec<_>>());
        prop_assert_eq!(ring.newest().map(|(_, entry)| entry), Some(entry(kept - 1)));
    }

    #[test]
    fn damage_to_a_ring_never_makes_up_an_entry(damage in prop::collection::vec((0..400usize, any::<u8>()), 0..12)) {
        let ring = (0..20).fold(History::blank_ring(4), |ring, minute| ring.with(entry(minute)));
        let mut bytes = ring.bytes().to_vec();
        damage.into_iter().for_each(|(place, byte)| bytes[place] = byte);
        let ring = History::of_either_kind(&bytes).with(entry(20));
        prop_assert!(ring.newest().is_none_or(|(_, found)| (0..=20).any(|m| found == entry(m))));
    }
}
