//! The firmware's offer, on its console, to spend one of a gauge's seven NV writes.

use crate::Pack;

const OFFER: &str = "Write NV memory on MAX17205 for Pack ";
/// More than the offer's length.
const KEPT: usize = 128;

#[derive(Default)]
pub(super) struct Prompts {
    tail: String,
}

impl Prompts {
    /// Takes what the card has printed, and returns the pack that it is waiting for an answer about.
    /// An offer with anything after it has lapsed, and an answer would go to some later question.
    pub fn take(&mut self, printed: &str) -> Option<Pack> {
        self.tail.push_str(printed);
        self.tail.drain(..self.tail.floor_char_boundary(self.tail.len().saturating_sub(KEPT)));
        let pack = match self.tail.rsplit_once(OFFER)?.1 {
            "1 ? y/n? " => Pack::ALL[0],
            "2 ? y/n? " => Pack::ALL[1],
            _ => return None,
        };
        self.tail.clear();
        Some(pack)
    }
}
