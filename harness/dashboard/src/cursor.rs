//! A log's items, each with the time at which to play it.

use std::collections::VecDeque;
use std::path::Path;
use std::sync::Arc;

use batt_can::logs::{Item, LogReader, Logged, Tally, Time};
use batt_core::InputError;
use batt_oresat::telemetry::{Dictionary, OrderedLog};

/// The spacing given to frames that have no time stamps.
const UNTIMED: f64 = 0.01;
/// A stamp that leaps by more seconds than this is a stray one, if the clock comes back again within
/// so many items.
const LEAP: f64 = 5.0;
const LOOK_AHEAD: usize = 64;

pub struct Cursor {
    log: OrderedLog,
    next: Option<(Time, Item)>,
    /// What comes after the next item.
    ahead: VecDeque<Logged>,
    /// An error is kept until all that came before it has been played.
    failure: Option<InputError>,
}

impl Cursor {
    pub fn open(path: &Path, dictionary: &Arc<Dictionary>) -> Result<Self, InputError> {
        let log = OrderedLog::new(LogReader::open(path)?, dictionary.clone());
        let mut cursor = Self { log, next: None, ahead: VecDeque::new(), failure: None };
        cursor.step().map(|_| cursor)
    }

    pub fn next_time(&self) -> Option<Time> {
        self.next.as_ref().map(|(time, _)| *time)
    }

    pub fn tally(&self) -> &Tally {
        self.log.tally()
    }

    pub fn step(&mut self) -> Result<Option<(Time, Item)>, InputError> {
        while self.ahead.len() <= LOOK_AHEAD && self.failure.is_none() {
            match self.log.read() {
                Ok(Some(logged)) => self.ahead.push_back(logged),
                Ok(None) => break,
                Err(error) => self.failure = Some(error),
            }
        }
        let before = self.next_time();
        let next = self.ahead.pop_front().map(|Logged { time, item }| {
            let guess = before.map_or(Time(0), |before| before.plus(UNTIMED));
            (time.map_or(guess, |time| self.trusted(time, before)), item)
        });
        let taken = std::mem::replace(&mut self.next, next);
        self.failure.take_if(|_| self.next.is_none()).map_or(Ok(taken), Err)
    }

    /// A stray stamp would hold the replay up until its time came, so it gets its neighbour's.
    fn trusted(&self, time: Time, before: Option<Time>) -> Time {
        let mut later = self.ahead.iter().filter_map(|logged| logged.time);
        let Some(before) = before else {
            let is_far = |other: &Time| {
                time.since(*other) > LEAP
                    || time.timestamp().is_none() && other.timestamp().is_some()
            };
            return later.next().filter(is_far).unwrap_or(time);
        };
        let is_back = |other: Time| {
            other.since(before) >= -LEAP && (time < before || time.since(other) > LEAP)
        };
        if time.since(before).abs() > LEAP && later.any(is_back) { before } else { time }
    }
}
