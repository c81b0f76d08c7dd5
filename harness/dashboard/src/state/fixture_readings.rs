//! The fixture's view, and where the card's differs from it.

use std::collections::BTreeMap;

use batt_can::logs::{FixtureView, Time};
use batt_oresat::telemetry::Measure;

use super::Shown;

/// What the two can differ by, in the card's units: the gauge's error and the fixture's together.
pub const TOLERANCES: [(Measure, f64); 5] = [
    (Measure::Cell1, 25.0),
    (Measure::Cell2, 40.0),
    (Measure::Pack, 50.0),
    (Measure::Current, 25.0),
    (Measure::Temperature, 4.0),
];
/// Seconds for the gauge and the firmware to follow a change.
const LAG: f64 = 6.0;
/// A sped-up twin is polled this many seconds apart at most.
const SILENCE: f64 = 12.0;
/// Milliamps. The fixture's own direction signals use the same.
const FLOWING: f64 = 25.0;
/// Millivolts. An open path conducts at 20.
const BLOCKED: f64 = 50.0;

/// The state of a charge or discharge path.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flow {
    Flowing,
    /// No current, and no reason for any.
    Idle,
    /// No current, though the voltages call for it.
    Cut,
    /// The firmware has turned it off.
    Disabled,
    Unknown,
}

impl Flow {
    /// Both are in the path's own direction: milliamps, and the millivolts across it.
    pub fn of(current: Option<f64>, across: Option<f64>, disabled: bool) -> Self {
        match current {
            Some(current) if current >= FLOWING => Self::Flowing,
            _ if disabled => Self::Disabled,
            Some(current)
                if current.abs() < FLOWING && across.is_some_and(|across| across > BLOCKED) =>
            {
                Self::Cut
            }
            Some(_) => Self::Idle,
            None => Self::Unknown,
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct FixtureReadings {
    pub time: Time,
    pub view: FixtureView,
    /// For each pack and measure, when it last moved and where to.
    steady: BTreeMap<(usize, Measure), (Time, f64)>,
}

impl FixtureReadings {
    pub fn take(&mut self, time: Time, view: FixtureView) {
        (self.time, self.view) = (time, view);
        for (pack, (measure, tolerance)) in
            (0..2).flat_map(|pack| TOLERANCES.map(|compared| (pack, compared)))
        {
            match (self.value(pack, measure), self.steady.get(&(pack, measure))) {
                (Some(value), Some((_, was))) if (value - was).abs() < tolerance / 4.0 => {}
                (Some(value), _) => _ = self.steady.insert((pack, measure), (time, value)),
                (None, _) => _ = self.steady.remove(&(pack, measure)),
            }
        }
    }

    pub fn is_current(&self, now: Time) -> bool {
        now.since(self.time) < SILENCE
    }

    /// In the card's unit. A gauge reads only one of its pack's two thermistors at a time, so there is
    /// no temperature to compare unless they agree.
    pub fn value(&self, pack: usize, measure: Measure) -> Option<f64> {
        let pair = |values: &[Option<f64>; 4]| values[2 * pack].zip(values[2 * pack + 1]);
        match measure {
            Measure::Cell1 => Some(self.view.cells[2 * pack]? * 1e3),
            Measure::Cell2 => Some(self.view.cells[2 * pack + 1]? * 1e3),
            Measure::Pack => pair(&self.view.cells).map(|(lower, upper)| (lower + upper) * 1e3),
            Measure::Current => Some(self.view.currents[pack]? * 1e3),
            Measure::Temperature => pair(&self.view.temperatures)
                .filter(|(a, b)| (a - b).abs() < 1.0)
                .map(|(a, b)| (a + b) / 2.0),
            _ => None,
        }
    }

    /// Whether the card, having had time to follow, says something else.
    pub fn disputes(&self, pack: usize, measure: Measure, card: Shown) -> bool {
        let tolerance = TOLERANCES
            .iter()
            .find(|(compared, _)| *compared == measure)
            .map(|(_, tolerance)| tolerance);
        self.steady.get(&(pack, measure)).zip(tolerance).is_some_and(
            |(&(since, value), tolerance)| {
                card.stale.is_none()
                    && card.time.since(since) > LAG
                    && (card.value - value).abs() > *tolerance
            },
        )
    }
}
