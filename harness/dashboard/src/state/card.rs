//! What one card has reported.

use std::collections::BTreeMap;

use batt_can::logs::Time;
use batt_oresat::telemetry::{Measure, Sample, Series};

pub const CHARTED: [Measure; 5] =
    [Measure::Cell1, Measure::Cell2, Measure::Current, Measure::Temperature, Measure::Capacity];
/// A value is stale after two and a half of its own periods, within these seconds.
const STALE_AFTER: (f64, f64) = (3.0, 25.0);
/// Two and a half periods of a beacon.
pub const BEACON_STALE_AFTER: f64 = 75.0;

#[derive(Clone, Copy, Debug)]
struct Latest {
    time: Time,
    value: f64,
    /// It shrinks slowly, because polls and TPDOs interleave.
    period: f64,
}

/// A reading, in the card's own unit.
#[derive(Clone, Copy, Debug)]
pub struct Shown {
    pub time: Time,
    pub value: f64,
    /// Its age in seconds, if it is stale.
    pub stale: Option<f64>,
}

#[derive(Clone, Debug, Default)]
pub struct Reported {
    latest: BTreeMap<Measure, Latest>,
    series: BTreeMap<Measure, Series>,
    /// The last that it sent were boot defaults.
    pub is_booting: bool,
    /// Its values come in beacons.
    pub is_by_radio: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Card {
    pub packs: [Reported; 2],
}

impl Reported {
    pub fn take(&mut self, sample: &Sample) {
        self.is_booting = sample.is_default;
        if sample.is_default {
            self.latest.clear();
        }
        for (measure, value) in
            Measure::ALL.into_iter().filter_map(|measure| Some((measure, sample.get(measure)?)))
        {
            let period = self
                .latest
                .get(&measure)
                .map_or(10.0, |last| sample.time.since(last.time).min(10.0).max(last.period * 0.8));
            self.latest.insert(measure, Latest { time: sample.time, value, period });
            if CHARTED.contains(&measure) {
                self.series.entry(measure).or_default().push(sample.time, value);
            }
        }
    }

    pub fn get(&self, measure: Measure, now: Time) -> Option<Shown> {
        let &Latest { time, value, period } = self.latest.get(&measure)?;
        let usual = (period * 2.5).clamp(STALE_AFTER.0, STALE_AFTER.1);
        let patience = if self.is_by_radio { BEACON_STALE_AFTER } else { usual };
        let stale = Some(now.since(time)).filter(|age| *age > patience);
        Some(Shown { time, value, stale })
    }

    /// A value that is not stale.
    pub fn fresh(&self, measure: Measure, now: Time) -> Option<f64> {
        self.get(measure, now).filter(|shown| shown.stale.is_none()).map(|shown| shown.value)
    }

    pub fn imbalance(&self, now: Time) -> Option<Shown> {
        let (lower, upper) = (self.get(Measure::Cell1, now)?, self.get(Measure::Cell2, now)?);
        Some(Shown { value: (upper.value - lower.value).abs(), ..lower })
    }

    /// A bit of the status byte.
    pub fn flag(&self, bit: u8, now: Time) -> Option<bool> {
        self.fresh(Measure::Status, now).map(|status| status as u8 >> bit & 1 == 1)
    }

    pub fn series(&self, measure: Measure) -> Option<&Series> {
        self.series.get(&measure)
    }
}
