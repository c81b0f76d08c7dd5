//! Running figures that remember when they happened.

use batt_can::logs::Time;

/// A date and time in UTC, or the time from the start of a log that has no date.
pub(super) fn when(time: Time) -> String {
    time.timestamp().map_or_else(|| time.clock(), |stamp| stamp.strftime("%F %TZ").to_string())
}

/// The least and the most of a quantity.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Range {
    pub low: Option<(f64, Time)>,
    pub high: Option<(f64, Time)>,
}

impl Range {
    pub fn take(&mut self, time: Time, value: f64) {
        self.low = self.low.filter(|(low, _)| *low <= value).or(Some((value, time)));
        self.high = self.high.filter(|(high, _)| *high >= value).or(Some((value, time)));
    }

    pub fn span(&self) -> f64 {
        self.low.zip(self.high).map_or(0.0, |((low, _), (high, _))| high - low)
    }
}

/// How often something happened, and the first few times.
#[derive(Clone, Debug, Default)]
pub(super) struct Incidents {
    pub count: usize,
    first: Vec<String>,
}

impl Incidents {
    const LISTED: usize = 10;

    pub fn add(&mut self, time: Time, what: impl FnOnce() -> String) {
        self.count += 1;
        self.first
            .extend((self.count <= Self::LISTED).then(|| format!("{}: {}", when(time), what())));
    }

    pub fn notes(&self) -> Vec<String> {
        let more = self
            .count
            .checked_sub(Self::LISTED)
            .filter(|more| *more > 0)
            .map(|more| format!("and {more} more"));
        self.first.iter().cloned().chain(more).collect()
    }
}

/// A value that has stayed the same. Only the time for which it was seen counts.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Held<T> {
    value: Option<T>,
    pub since: Time,
    pub seconds: f64,
}

impl<T: PartialEq> Held<T> {
    /// Returns whether it changed.
    pub fn take(&mut self, time: Time, elapsed: f64, value: T) -> bool {
        let changed = self.value.as_ref() != Some(&value);
        (self.since, self.seconds) =
            if changed { (time, 0.0) } else { (self.since, self.seconds + elapsed) };
        self.value = Some(value);
        changed
    }
}
