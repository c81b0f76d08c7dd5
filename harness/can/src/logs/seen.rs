//! Keeping count of what a log has held so far.

use super::{Item, Logged, Tally, Time};
use crate::{Frame, FrameKind};

const MOST_BUSES: usize = 32;

#[derive(Default)]
pub(super) struct Seen {
    pub tally: Tally,
    buses: Vec<Vec<u8>>,
    latest: Option<Time>,
    /// Something has shown that the file is a log.
    pub understood: bool,
}

impl Seen {
    #[cold]
    pub fn unreadable(&mut self, describe: impl FnOnce() -> String) {
        self.tally.unreadable += 1;
        self.tally.first_unreadable.get_or_insert_with(describe);
    }

    #[inline]
    pub fn frame(&mut self, time: Option<Time>, bus: &[u8], frame: Frame) -> Logged {
        self.understood = true;
        self.tally.count(&frame);
        let step_back = |(time, latest): (Time, Time)| latest.0.saturating_sub(time.0) > 1_000_000;
        self.tally.backwards += u64::from(time.zip(self.latest).is_some_and(step_back));
        self.latest = time;
        // Error frames do not always name their bus, and past the limit all buses count as one more.
        let known = self.buses.iter().position(|name| name == bus);
        if known.is_none() && frame.kind == FrameKind::Data && self.buses.len() < MOST_BUSES {
            self.buses.push(bus.to_vec());
            return Logged { time, item: Item::Frame(self.buses.len() as u8 - 1, frame) };
        }
        Logged { time, item: Item::Frame(known.unwrap_or(MOST_BUSES) as u8, frame) }
    }

    /// `is_open` is whether the file ended with nothing to show that the frame had.
    pub fn radio(&mut self, time: Option<Time>, bytes: Vec<u8>, is_open: bool) -> Logged {
        (self.understood, self.tally.last_frame_open) = (true, is_open);
        self.tally.radio += 1;
        Logged { time, item: Item::Radio(bytes) }
    }
}
