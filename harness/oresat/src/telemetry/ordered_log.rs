//! A log with its beacons put in time order.
//!
//! CAN frames pass straight through. Radio frames come in any order: SatNOGS lists the newest first, and
//! people join the files of several passes and stations.

use std::io;
use std::sync::Arc;

use batt_can::logs::{Item, LogReader, Logged, Tally, Time};
use batt_core::InputError;

use super::Dictionary;
use super::beacon::{Heard, identify};
use super::sorter::{Sorted, Sorter};

/// For sorting, in bytes.
const MEMORY: usize = 8 << 20;
/// The key of a frame with no time, which goes after all the others.
const UNTIMED: i64 = i64::MAX;

pub struct OrderedLog {
    reader: LogReader,
    dictionary: Arc<Dictionary>,
    /// Until the end of the file, and after it.
    sorter: Option<Sorter>,
    sorted: Option<Sorted>,
    /// How many beacons the receiver gave no time.
    unstamped: u64,
}

impl OrderedLog {
    pub fn new(reader: LogReader, dictionary: Arc<Dictionary>) -> Self {
        Self { reader, dictionary, sorter: Some(Sorter::new(MEMORY)), sorted: None, unstamped: 0 }
    }

    /// Gives beacons as they come instead, for a source that may never end.
    pub fn unsorted(self) -> Self {
        Self { sorter: None, ..self }
    }

    pub fn tally(&self) -> &Tally {
        self.reader.tally()
    }

    /// Whether any beacon has the time of the satellite's own clock, for want of the receiver's.
    pub fn uses_satellite_clock(&self) -> bool {
        self.unstamped > 0
    }

    pub fn remark(&self) -> Option<String> {
        self.uses_satellite_clock().then(|| {
            let count = self.unstamped;
            format!("{count} beacons have no time stamp, and are timed by the satellite's own clock, which may be wrong")
        })
    }

    /// The next thing in the log, or `None` at its end.
    #[inline]
    pub fn read(&mut self) -> Result<Option<Logged>, InputError> {
        loop {
            let taken = match self.reader.read()? {
                Some(Logged { time, item: Item::Radio(frame) }) => self.take(time, frame),
                Some(other) => return Ok(Some(other)),
                None => return self.next_in_order().map_err(|cause| self.error(&cause)),
            };
            if let Some(logged) = taken.map_err(|cause| self.error(&cause))? {
                return Ok(Some(logged));
            }
        }
    }

    fn error(&self, cause: &io::Error) -> InputError {
        let cause = format!("its frames cannot be sorted in the temporary folder: {cause}");
        InputError::new(self.reader.origin(), cause)
    }

    /// Gives the frame back if it is not to be sorted.
    fn take(&mut self, stamp: Option<Time>, frame: Vec<u8>) -> io::Result<Option<Logged>> {
        let (time, clock, uptime) = match identify(&self.dictionary.beacons, &frame) {
            Heard::Beacon(beacon) => {
                self.unstamped += u64::from(stamp.is_none() && beacon.clock().is_some());
                (stamp.or(beacon.clock()), beacon.clock(), beacon.uptime())
            }
            Heard::Damaged { is_short: true }
                if self.tally().last_frame_open && self.tally().radio > 1 =>
            {
                self.reader.count_as_cut_off();
                return Ok(None);
            }
            // Its time would only stretch the log.
            _ => (None, None, None),
        };
        let Some(sorter) = &mut self.sorter else {
            return Ok(Some(Logged { time, item: Item::Radio(frame) }));
        };
        let key = [
            time.map_or(UNTIMED, |time| time.0),
            clock.unwrap_or_default().0,
            // After a restart the clock goes on from where it stopped, so the lower uptime is the later.
            -uptime.filter(|_| time.is_some()).unwrap_or_default(),
            self.reader.tally().radio as i64,
        ];
        sorter.push((key, frame)).map(|()| None)
    }

    fn next_in_order(&mut self) -> io::Result<Option<Logged>> {
        if let Some(sorter) = self.sorter.take() {
            self.sorted = Some(sorter.finish()?);
        }
        let next = self.sorted.as_mut().map_or(Ok(None), Sorted::take)?;
        Ok(next.map(|([time, ..], frame)| Logged {
            time: (time != UNTIMED).then_some(Time(time)),
            item: Item::Radio(frame),
        }))
    }
}
