//! What is gathered of one pack. The figures here say what a thing is; the limits file says how much
//! of it may be.

use std::collections::BTreeMap;

use super::tally::{Held, Incidents, Range};
use crate::logs::Time;
use crate::telemetry::{Measure, Sample, Series};

/// Seconds. Samples further apart than this are not consecutive.
pub(super) const CONSECUTIVE: f64 = 30.0;
/// Milliamps that count as charging, and that must move the capacity within minutes.
const CHARGING: f64 = 25.0;
const WORKING: f64 = 50.0;
/// The most that a pack is rated for, in milliamps, which bounds what a gap can hide.
const MOST_CURRENT: f64 = 1250.0;
/// Seconds after a boot in which the firmware may still be restoring the capacity.
const RESTORING: f64 = 5.0;
/// The top of the gauge's range. The card works cell 2 out by a subtraction, which can wrap past it.
const HIGHEST_CELL: f64 = 5120.0;

#[derive(Debug, Default)]
pub(super) struct PackLog {
    pub samples: usize,
    /// The seconds that consecutive samples cover.
    pub covered: f64,
    pub last: Option<Time>,
    latest: BTreeMap<Measure, (Time, f64)>,
    pub series: BTreeMap<Measure, Series>,
    pub cells: [Range; 2],
    pub temperature: Range,
    pub charging_temperature: Range,
    pub imbalance: Range,
    pub imbalances: Series,
    last_imbalance: Option<f64>,
    pub implausible: Incidents,
    temperature_held: Held<f64>,
    /// The other pack's temperature while this one's held.
    other_temperature: Range,
    /// The longest that it held with no excuse: the seconds, from when, and at what.
    pub stuck: Option<(f64, Time, f64)>,
    readings_held: Held<[f64; 3]>,
    pub frozen: Range,
    /// The time, capacity and current when the capacity was last counted.
    counted: Option<(Time, f64, f64)>,
    pub unexplained: Range,
    pub jumps: Incidents,
}

fn impossibility(sample: &Sample) -> Option<String> {
    let ranges = [
        (Measure::Cell1, "cell 1", 500.0..=5000.0, "mV"),
        (Measure::Cell2, "cell 2", 500.0..=5000.0, "mV"),
        (Measure::Current, "the current", -5000.0..=5000.0, "mA"),
        (Measure::Temperature, "the temperature", -40.0..=85.0, "°C"),
        (Measure::Charge, "the charge", 0.0..=100.0, "%"),
    ];
    let outside = ranges.into_iter().find_map(|(measure, name, range, unit)| {
        sample
            .get(measure)
            .filter(|value| !range.contains(value))
            .map(|value| format!("{name} reads {value} {unit}"))
    });
    outside.or_else(|| {
        let (pack, sum) =
            (sample.get(Measure::Pack)?, sample.get(Measure::Cell1)? + sample.get(Measure::Cell2)?);
        ((pack - sum).abs() > 500.0)
            .then(|| format!("the cells add up to {sum} mV, and the pack reads {pack} mV"))
    })
}

impl PackLog {
    /// A value from this burst or the one before.
    pub fn recent(&self, measure: Measure, now: Time) -> Option<f64> {
        self.latest
            .get(&measure)
            .filter(|(time, _)| now.since(*time).abs() <= CONSECUTIVE)
            .map(|(_, value)| *value)
    }

    /// `other` is the other pack's temperature, unless a fixture is setting them.
    pub fn take(
        &mut self,
        sample: &Sample,
        other: Option<f64>,
        booted: Option<Time>,
        most_jump: f64,
    ) {
        let time = sample.time;
        let elapsed = self
            .last
            .replace(time)
            .map(|last| time.since(last))
            .filter(|elapsed| (0.0..=CONSECUTIVE).contains(elapsed));
        (self.samples, self.covered) = (self.samples + 1, self.covered + elapsed.unwrap_or(0.0));
        if let Some(what) = impossibility(sample) {
            self.implausible.add(time, || what);
        }
        let is_possible = |measure, value: &f64| {
            !matches!(measure, Measure::Cell1 | Measure::Cell2) || *value <= HIGHEST_CELL
        };
        let get = |measure| sample.get(measure).filter(|value| is_possible(measure, value));
        for (measure, value) in
            Measure::ALL.into_iter().filter_map(|measure| Some((measure, get(measure)?)))
        {
            self.latest.insert(measure, (time, value));
            self.series.entry(measure).or_default().push(time, value);
        }
        self.take_cells(time, [Measure::Cell1, Measure::Cell2].map(get));
        if let Some(degrees) = get(Measure::Temperature) {
            self.take_temperature(time, elapsed.unwrap_or(0.0), degrees, other);
        }
        if let [Some(pack), Some(current), Some(capacity)] =
            [Measure::Pack, Measure::Current, Measure::Capacity].map(get)
        {
            let is_counting = current.abs() >= WORKING
                && capacity > 0.0
                && Some(capacity) != get(Measure::FullCapacity);
            self.readings_held.take(
                time,
                elapsed.filter(|_| is_counting).unwrap_or(0.0),
                [pack, current, capacity],
            );
            self.frozen.take(self.readings_held.since, self.readings_held.seconds);
        }
        if let Some((capacity, current)) =
            get(Measure::Capacity).zip(self.recent(Measure::Current, time))
            && booted.is_none_or(|booted| time.since(booted) > RESTORING)
        {
            self.take_capacity(time, capacity, current, most_jump);
        }
    }

    fn take_cells(&mut self, time: Time, cells: [Option<f64>; 2]) {
        for (range, millivolts) in self.cells.iter_mut().zip(cells) {
            millivolts.into_iter().for_each(|millivolts| range.take(time, millivolts));
        }
        let [Some(lower), Some(upper)] = cells else { return };
        let imbalance = (upper - lower).abs();
        self.imbalances.push(time, imbalance);
        // The two are not measured at one instant, so a step in the load can part them for a sample.
        if let Some(before) = self.last_imbalance.replace(imbalance) {
            self.imbalance.take(time, imbalance.min(before));
        }
    }

    /// A steady temperature is stuck if the other pack's, on the same card, moved by 4 °C meanwhile, or
    /// moved at all while over 10 °C away.
    fn take_temperature(&mut self, time: Time, elapsed: f64, degrees: f64, other: Option<f64>) {
        self.temperature.take(time, degrees);
        if self.recent(Measure::Current, time).is_some_and(|current| current >= CHARGING) {
            self.charging_temperature.take(time, degrees);
        }
        if self.temperature_held.take(time, elapsed, degrees) {
            self.other_temperature = Range::default();
        }
        let Some(other) = other else { return };
        self.other_temperature.take(time, other);
        let (moved, Held { seconds, since, .. }) =
            (self.other_temperature.span(), self.temperature_held);
        if (moved >= 4.0 || moved > 0.0 && (other - degrees).abs() > 10.0)
            && self.stuck.is_none_or(|(longest, ..)| seconds > longest)
        {
            self.stuck = Some((seconds, since, degrees));
        }
    }

    /// Between consecutive samples the current lay between theirs, as far as can be known. In a gap it
    /// may have been anything that the pack is rated for.
    fn take_capacity(&mut self, time: Time, capacity: f64, current: f64, most_jump: f64) {
        let Some((before, was, then)) = self.counted.replace((time, capacity, current)) else {
            return;
        };
        let (seconds, change) = (time.since(before).abs(), capacity - was);
        let (low, high) = if seconds <= 3.0 * CONSECUTIVE {
            (then.min(current), then.max(current))
        } else {
            (-MOST_CURRENT, MOST_CURRENT)
        };
        let explained = change.clamp(low * seconds / 3600.0, high * seconds / 3600.0);
        let unexplained = ((change - explained).abs() * 10.0).round() / 10.0;
        self.unexplained.take(time, unexplained);
        if unexplained > most_jump {
            self.jumps.add(time, || format!("from {was} to {capacity} mAh in {seconds:.0} s, where the current explains {explained:+.1} mAh"));
        }
    }
}
