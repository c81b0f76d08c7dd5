//! What is gathered of one pack.

use std::collections::BTreeMap;

use batt_can::logs::Time;

use super::figures::Figures;
use super::tally::{Held, Incidents, Range};
use crate::telemetry::{Measure, Sample, Series};

#[derive(Debug, Default)]
pub(super) struct PackLog {
    pub samples: usize,
    /// The seconds that consecutive samples cover: in the longest pass, and in this one. A CAN log is
    /// all one.
    pub covered: f64,
    covered_now: f64,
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
    /// Whether the two packs' temperatures were ever there to compare.
    pub is_compared: bool,
    /// The longest that it held with no excuse: the seconds, from when, and at what.
    pub stuck: Option<(f64, Time, f64)>,
    readings_held: Held<[f64; 3]>,
    pub frozen: Range,
    /// The time, capacity and current when the capacity was last counted.
    counted: Option<(Time, f64, f64)>,
    pub unexplained: Range,
    pub jumps: Incidents,
}

fn impossibility(sample: &Sample, figures: &Figures) -> Option<String> {
    let ranges = [
        (sample.get(Measure::Cell1), "cell 1", figures.cell.clone(), "mV"),
        (sample.get(Measure::Cell2), "cell 2", figures.cell.clone(), "mV"),
        (sample.get(Measure::Pack), "the pack", 0.0..=2.0 * figures.gauge_top, "mV"),
        (sample.highest_other_cell(), "a cell", 0.0..=figures.gauge_top, "mV"),
        (sample.get(Measure::Current), "the current", -figures.current..=figures.current, "mA"),
        (sample.get(Measure::Temperature), "the temperature", figures.temperature.clone(), "°C"),
        (sample.get(Measure::Charge), "the charge", 0.0..=figures.charge, "%"),
    ];
    let outside = ranges.into_iter().find_map(|(value, name, range, unit)| {
        value
            .filter(|value| !range.contains(value))
            .map(|value| format!("{name} reads {value} {unit}"))
    });
    outside.or_else(|| {
        let (pack, sum) =
            (sample.get(Measure::Pack)?, sample.get(Measure::Cell1)? + sample.get(Measure::Cell2)?);
        ((pack - sum).abs() > figures.cell_sum)
            .then(|| format!("the cells add up to {sum} mV, and the pack reads {pack} mV"))
    })
}

impl PackLog {
    /// Forgets all that the next sample would be compared with.
    pub fn start_again(&mut self) {
        (self.last, self.latest, self.last_imbalance, self.counted) = Default::default();
        (self.temperature_held, self.readings_held, self.covered_now) = Default::default();
    }

    /// A value from this burst or the one before.
    pub fn recent(&self, measure: Measure, now: Time, figures: &Figures) -> Option<f64> {
        self.latest
            .get(&measure)
            .filter(|(time, _)| now.since(*time).abs() <= figures.consecutive)
            .map(|(_, value)| *value)
    }

    /// `other` is the other pack's temperature, unless a fixture is setting them.
    pub fn take(
        &mut self,
        sample: &Sample,
        other: Option<f64>,
        booted: Option<Time>,
        figures: &Figures,
    ) {
        let time = sample.time;
        let elapsed = self
            .last
            .replace(time)
            .map(|last| time.since(last))
            .filter(|elapsed| (0.0..=figures.consecutive).contains(elapsed));
        self.samples += 1;
        self.covered_now += elapsed.unwrap_or(0.0);
        self.covered = self.covered.max(self.covered_now);
        if let Some(what) = impossibility(sample, figures) {
            self.implausible.add(time, || what);
        }
        let is_possible = |measure, value: &f64| {
            !matches!(measure, Measure::Cell1 | Measure::Cell2) || *value <= figures.gauge_top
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
            self.take_temperature(time, elapsed.unwrap_or(0.0), degrees, other, figures);
        }
        if let [Some(pack), Some(current), Some(capacity)] =
            [Measure::Pack, Measure::Current, Measure::Capacity].map(get)
        {
            let is_counting = current.abs() >= figures.working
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
            get(Measure::Capacity).zip(self.recent(Measure::Current, time, figures))
            && booted.is_none_or(|booted| time.since(booted).abs() > figures.restoring)
        {
            self.take_capacity(time, capacity, current, figures);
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

    /// A steady temperature is stuck if the other pack's, on the same card, moved far meanwhile, or
    /// moved at all while far away.
    fn take_temperature(
        &mut self,
        time: Time,
        elapsed: f64,
        degrees: f64,
        other: Option<f64>,
        figures: &Figures,
    ) {
        self.temperature.take(time, degrees);
        if self
            .recent(Measure::Current, time, figures)
            .is_some_and(|current| current >= figures.charging)
        {
            self.charging_temperature.take(time, degrees);
        }
        if self.temperature_held.take(time, elapsed, degrees) {
            self.other_temperature = Range::default();
        }
        let Some(other) = other else { return };
        self.is_compared = true;
        self.other_temperature.take(time, other);
        let (moved, Held { seconds, since, .. }) =
            (self.other_temperature.span(), self.temperature_held);
        if (moved >= figures.other_moved
            || moved > 0.0 && (other - degrees).abs() > figures.other_away)
            && self.stuck.is_none_or(|(longest, ..)| seconds > longest)
        {
            self.stuck = Some((seconds, since, degrees));
        }
    }

    /// Between consecutive samples the current lay between theirs, as far as can be known. In a gap it
    /// may have been anything that the pack is rated for.
    fn take_capacity(&mut self, time: Time, capacity: f64, current: f64, figures: &Figures) {
        let Some((before, was, then)) = self.counted.replace((time, capacity, current)) else {
            return;
        };
        let (elapsed, change) = (time.since(before), capacity - was);
        let (low, high) = (then.min(current), then.max(current));
        let (seconds, low, high) = if elapsed < 0.0 {
            // The clock was set back, so any time may have passed that is not a gap.
            (figures.gap, low.min(0.0), high.max(0.0))
        } else if elapsed <= figures.known_current {
            (elapsed, low, high)
        } else {
            (elapsed, -figures.rated_current.abs(), figures.rated_current.abs())
        };
        let explained = change.clamp(low * seconds / 3600.0, high * seconds / 3600.0);
        let unexplained = ((change - explained).abs() * 10.0).round() / 10.0;
        self.unexplained.take(time, unexplained);
        if unexplained > figures.jump {
            self.jumps.add(time, || format!("from {was} to {capacity} mAh in {seconds:.0} s, where the current explains {explained:+.1} mAh"));
        }
    }
}
