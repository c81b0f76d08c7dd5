//! Gathering a burst of values into one sample of a pack.
//!
//! Only a whole sample shows whether its numbers are readings or what the card says before it has any.

use std::collections::BTreeMap;

use batt_can::logs::Time;

use super::{Dictionary, Value};

/// A card sends a pack's TPDOs within a few milliseconds, and the dashboard polls it nearly as fast.
const BURST_SECONDS: f64 = 0.15;
const SUBS: usize = 23;

/// A field of a [`Sample`], in the card's own unit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Measure {
    /// mV.
    Pack = 0x01,
    /// mV.
    Cell1 = 0x05,
    /// mV.
    Cell2 = 0x06,
    /// mA, into the pack.
    Current = 0x08,
    /// mA.
    AverageCurrent = 0x09,
    /// mAh.
    FullCapacity = 0x0C,
    /// mAh.
    Capacity = 0x0D,
    /// Seconds.
    TimeToEmpty = 0x0E,
    /// Seconds.
    TimeToFull = 0x0F,
    /// Percent.
    Charge = 0x11,
    /// °C.
    Temperature = 0x12,
    /// °C.
    AverageTemperature = 0x13,
    /// Bit 0 is the heater, 1 discharge disabled and 2 charge disabled.
    Status = 0x16,
}

impl Measure {
    /// Every one, with the voltages first.
    pub const ALL: [Self; 13] = {
        use Measure::*;
        [
            Pack,
            Cell1,
            Cell2,
            Current,
            AverageCurrent,
            FullCapacity,
            Capacity,
            TimeToEmpty,
            TimeToFull,
            Charge,
            Temperature,
            AverageTemperature,
            Status,
        ]
    };
}

/// What one pack reported at one time.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Sample {
    /// When its first value came.
    pub time: Time,
    /// The card.
    pub node: u8,
    /// The pack, counted from 0.
    pub pack: usize,
    /// The card has just booted and has measured nothing, so the values are only its defaults.
    pub is_default: bool,
    values: [Option<i32>; SUBS],
}

impl Sample {
    /// A value, if it was in this burst and is a reading.
    pub fn get(&self, measure: Measure) -> Option<f64> {
        self.values[measure as usize].filter(|_| !self.is_default).map(f64::from)
    }

    /// The highest of the gauge's other cell voltages: its maximum, minimum, latest and average.
    pub(crate) fn highest_other_cell(&self) -> Option<f64> {
        [2, 3, 4, 7].into_iter().filter_map(|sub| self.values[sub]).max().map(f64::from)
    }
}

/// Turns values into samples.
#[derive(Debug, Default)]
pub struct Sampler {
    /// By node and pack: the sample being gathered, and whether the last one was of defaults.
    packs: BTreeMap<(u8, usize), (Option<Sample>, bool)>,
}

impl Sampler {
    /// Takes a value, and gives any sample that it ends to `out`. One with no time counts as time zero.
    pub fn push(&mut self, value: Value, dictionary: &Dictionary, out: &mut impl FnMut(Sample)) {
        let (object, time) = (&dictionary.objects()[value.object], value.time.unwrap_or_default());
        let sub = usize::from(object.sub);
        let Some(pack) = object.pack().filter(|_| sub < SUBS) else { return };
        let state = self.packs.entry((value.node, pack)).or_default();
        if state.0.as_ref().is_some_and(|sample| {
            sample.values[sub].is_some() || time.since(sample.time).abs() > BURST_SECONDS
        }) {
            close(state, out);
        }
        let blank =
            || Sample { time, node: value.node, pack, is_default: false, values: [None; SUBS] };
        state.0.get_or_insert_with(blank).values[sub] =
            Some(value.value.clamp(i32::MIN.into(), i32::MAX.into()) as i32);
    }

    /// Ends every sample whose burst is over by `now`, or with `None`, all of them.
    pub fn flush(&mut self, now: Option<Time>, out: &mut impl FnMut(Sample)) {
        for state in self.packs.values_mut() {
            if state
                .0
                .as_ref()
                .is_some_and(|sample| now.is_none_or(|now| now.since(sample.time) > BURST_SECONDS))
            {
                close(state, out);
            }
        }
    }
}

/// The firmware starts with zeros, and a gauge with 7200 mV and no cell. A cell that is really dead
/// takes the pack's voltage down with it.
fn close((sample, was_default): &mut (Option<Sample>, bool), out: &mut impl FnMut(Sample)) {
    let Some(mut sample) = sample.take() else { return };
    let [pack, cell1, cell2] = [Measure::Pack, Measure::Cell1, Measure::Cell2]
        .map(|measure| sample.values[measure as usize]);
    let highest_cell = sample.values[2];
    *was_default = match (pack, cell1.or(highest_cell)) {
        (Some(0), _) | (Some(7200), Some(0)) => true,
        (None, Some(0)) => matches!(cell2, None | Some(0 | 7200)) || *was_default,
        (None | Some(7200), None) => *was_default,
        _ => false,
    };
    sample.is_default = *was_default;
    out(sample);
}
