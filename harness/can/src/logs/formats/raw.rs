//! AX.25 frames with nothing between them, so that each ends where the next one's header starts.

use std::io::{self, Read};

use super::entry::{Binary, Entry};
use crate::ax25::{LONGEST_FRAME, LONGEST_HEADER, header_length};

pub(in crate::logs) struct Raw {
    source: Box<dyn Read + Send>,
    waiting: Vec<u8>,
    /// How much of the file came before what is waiting.
    place: u64,
    /// What ended the source. It is kept until all that came before it has been used.
    ending: Option<io::Result<()>>,
}

impl Raw {
    pub fn new(source: Box<dyn Read + Send>) -> Self {
        Self { source, waiting: Vec::new(), place: 0, ending: None }
    }
}

impl Binary for Raw {
    fn read(&mut self) -> io::Result<Option<Entry>> {
        if self.ending.is_none() {
            let wanted = LONGEST_FRAME + LONGEST_HEADER - self.waiting.len();
            let read = self.source.by_ref().take(wanted as u64).read_to_end(&mut self.waiting);
            self.ending = Some(read)
                .filter(|read| read.as_ref().ok() != Some(&wanted))
                .map(|read| read.map(drop));
        }
        if self.waiting.is_empty() {
            return self.ending.replace(Ok(())).transpose().map(|_| None);
        }
        let (header, last) = (header_length(&self.waiting), self.waiting.len().min(LONGEST_FRAME));
        let next =
            (header.unwrap_or(1)..=last).find(|&at| header_length(&self.waiting[at..]).is_some());
        let bytes: Vec<_> = self.waiting.drain(..next.unwrap_or(last)).collect();
        let (start, is_open) = (self.place, self.waiting.is_empty());
        self.place += bytes.len() as u64;
        Ok(Some(if header.is_some() && (next.is_some() || is_open) {
            Entry::Radio { time: None, bytes, is_open }
        } else {
            Entry::Unreadable(format!("the data at byte {start}, which is no AX.25 frame"))
        }))
    }
}
