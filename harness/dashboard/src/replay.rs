//! Playing a log. It is streamed, so going back means reading it again from the start.

use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use batt_can::logs::{Item, Time};
use batt_core::InputError;
use batt_oresat::telemetry::Dictionary;

use crate::cursor::Cursor;
use crate::state::State;

/// So that the keys still answer in the middle of a long seek.
const ITEMS_A_FRAME: usize = 100_000;

pub struct Replay {
    pub path: PathBuf,
    cursor: Cursor,
    pub start: Time,
    /// Found by another thread, since the log may be long.
    pub end: Arc<OnceLock<Time>>,
    /// Where the playing has been told to get to.
    target: Time,
    rewind: bool,
    pub speed: f64,
    pub paused: bool,
}

impl Replay {
    pub fn open(path: &Path, dictionary: &Arc<Dictionary>) -> Result<Self, InputError> {
        if path == Path::new("-")
            || path.metadata().is_ok_and(|found| !found.is_file() && !found.is_dir())
        {
            return Err(InputError::new(
                path.display(),
                "is not a file, which a replay needs in order to seek",
            ));
        }
        let cursor = Cursor::open(path, dictionary)?;
        let (start, end) = (cursor.next_time().unwrap_or_default(), Arc::new(OnceLock::new()));
        let (found, log, dictionary) = (end.clone(), path.to_owned(), dictionary.clone());
        std::thread::spawn(move || {
            let mut scout = Cursor::open(&log, &dictionary).ok();
            let times = std::iter::from_fn(|| scout.as_mut()?.step().ok()?.map(|(time, _)| time));
            _ = found.set(times.fold(start, Time::max));
        });
        // The first second is there at once, so that the first screen is not empty.
        Ok(Self {
            path: path.to_owned(),
            cursor,
            start,
            end,
            target: start.plus(1.0),
            rewind: false,
            speed: 1.0,
            paused: false,
        })
    }

    pub fn has_ended(&self) -> bool {
        self.cursor.next_time().is_none() && !self.rewind
    }

    pub fn position(&self) -> Time {
        self.target
    }

    pub fn seek(&mut self, time: Time) {
        self.rewind |= time < self.target;
        self.target = time.max(self.start);
    }

    /// Goes over a silence, to just after whatever ends it.
    pub fn skip(&mut self) {
        if let Some(time) = self.cursor.next_time() {
            self.target = self.target.max(time.plus(0.5));
        }
    }

    /// Returns whether it has yet to catch up.
    pub fn advance(&mut self, elapsed: Duration, state: &mut State) -> bool {
        if !self.paused {
            self.target = self.target.plus(elapsed.as_secs_f64() * self.speed);
        }
        self.play(state).unwrap_or_else(|error| {
            state.apply(state.now, Item::Problem(error.to_string()));
            false
        })
    }

    fn play(&mut self, state: &mut State) -> Result<bool, InputError> {
        if std::mem::take(&mut self.rewind) {
            self.cursor = Cursor::open(&self.path, state.decoder.dictionary())?;
            state.clear();
        }
        for _ in 0..ITEMS_A_FRAME {
            match self.cursor.next_time() {
                Some(time) if time <= self.target => {
                    self.cursor.step()?.into_iter().for_each(|(time, item)| state.apply(time, item))
                }
                next => {
                    if next.is_none() {
                        state.finish();
                        self.target = state.now;
                    }
                    state.apply(self.target, Item::Tick);
                    state.tally = self.cursor.tally().clone();
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }
}
