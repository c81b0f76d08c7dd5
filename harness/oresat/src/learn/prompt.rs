//! The firmware's offer, on its console, to spend one of a gauge's seven NV writes.

use crate::card::Pack;

const OFFER: &str = "Write NV memory on MAX17205 for Pack ";
/// How the ChibiOS and Zephyr firmwares tell of a gauge's count of writes.
const WRITE_COUNT: [&str; 2] = ["Memory Update Masking", "NV writes remaining"];
/// What Zephyr's log puts before the offer.
const LOG_LEVEL: &str = "<dbg> ";
const ZEPHYR_BOOT: &str = "*** Booting";
/// More than the length of the offer's line.
const KEPT: usize = 256;

fn open_offer(console: &str) -> Option<Pack> {
    let (before, rest) = console.rsplit_once(OFFER)?;
    let (pack, after) = rest.split_once(" ? y/n? ")?;
    let is_logged = before.rsplit('\n').next()?.contains(LOG_LEVEL) && !after.contains(ZEPHYR_BOOT);
    let pack = Pack::ALL.into_iter().zip(["1", "2"]).find(|(_, name)| *name == pack)?.0;
    (after.is_empty() || is_logged).then_some(pack)
}

/// What the console has shown so far.
#[derive(Default)]
pub struct Prompts {
    tail: String,
    pub has_printed: bool,
    pub has_told_write_count: bool,
    pub offered: [bool; 2],
}

impl Prompts {
    /// Takes what the card has printed, and returns the pack that it is waiting for an answer about.
    ///
    /// A bare offer with anything after it has lapsed, and an answer would go to some later question.
    /// One that is a line of Zephyr's log waits for ever, while other threads go on printing.
    pub fn take(&mut self, printed: &str) -> Option<Pack> {
        self.tail.push_str(printed);
        // A line that loses its power can read as a stray byte, which is not printing.
        self.has_printed |= printed.chars().any(|c| c.is_ascii_alphanumeric());
        self.has_told_write_count |= WRITE_COUNT.iter().any(|words| self.tail.contains(words));
        let pack = open_offer(&self.tail);
        self.tail.drain(..self.tail.floor_char_boundary(self.tail.len().saturating_sub(KEPT)));
        let pack = pack?;
        self.tail.clear();
        self.offered[pack.index()] = true;
        Some(pack)
    }

    /// Why the run cannot count on an offer for each pack, if that is plain at the start.
    pub fn doubt(&self, writes_left: [usize; 2]) -> Option<String> {
        let with = |count| Pack::ALL.into_iter().filter(move |p| writes_left[p.index()] == count);
        if let Some(pack) = with(0).next() {
            return Some(format!("{pack} with none: leave out --write-nv"));
        }
        if !self.has_printed {
            let cause = "a console that is silent, so no offer can be expected: give a learning \
                 build with --firmware, or leave out --write-nv";
            return Some(cause.into());
        }
        with(1).find(|pack| !self.offered[pack.index()]).map(|pack| {
            format!(
                "{pack} with one write left, which firmware that counts one too few never offers, \
                 as OreSat's does not: leave out --write-nv, or start with full packs and firmware \
                 that offers the write as it boots"
            )
        })
    }
}
