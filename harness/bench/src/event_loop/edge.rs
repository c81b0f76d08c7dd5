//! Edges, moments, and the times between them, on the fixture's own clock.

use std::time::Duration;

use batt_core::Reading;
use batt_core::units::{Seconds, seconds};

use crate::capability::{CLOCK_UNCERTAINTY, edge_uncertainty};

use batt_protocol::{Micro, Signal};

/// A moment in a test. Each stimulus returns the moment that it took effect.
#[derive(Clone, Copy, Debug, Default)]
pub struct Mark {
    /// On the bench's clock, just before the request left.
    pub host: Duration,
    pub fixture: Micro,
    /// In seconds, between that time and the output having moved.
    pub uncertainty: f64,
}

/// A change of a [`Signal`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Edge {
    /// What changed.
    pub signal: Signal,
    /// Its new level.
    pub on: bool,
    pub time: Micro,
    /// Between the true moment and that time.
    uncertainty: Micro,
}

fn interval(from: Micro, to: Micro, uncertainty: f64) -> Reading<Seconds> {
    let time = to.units() - from.units();
    Reading::new(seconds(time), seconds(uncertainty + CLOCK_UNCERTAINTY * time.abs()))
}

impl Edge {
    pub(super) fn of_fixture(signal: Signal, on: bool, time: Micro) -> Self {
        Self { signal, on, time, uncertainty: Micro::from_units(edge_uncertainty(signal)) }
    }

    /// For one whose own time was lost.
    pub(super) fn between(signal: Signal, on: bool, earliest: Micro, latest: Micro) -> Self {
        let half = (latest.units() - earliest.units()).abs() / 2.0;
        let time = Micro::from_units(earliest.units() + half);
        Self { signal, on, time, uncertainty: Micro::from_units(edge_uncertainty(signal) + half) }
    }

    /// The delay from a stimulus to this edge.
    pub fn after(&self, stimulus: Mark) -> Reading<Seconds> {
        interval(stimulus.fixture, self.time, stimulus.uncertainty + self.uncertainty.units())
    }

    /// The time from another edge to this one, which is negative if this came first.
    pub fn after_edge(&self, other: &Self) -> Reading<Seconds> {
        interval(other.time, self.time, self.uncertainty.units() + other.uncertainty.units())
    }
}

impl Mark {
    /// The time from an earlier mark to this one.
    pub fn after(&self, earlier: Self) -> Reading<Seconds> {
        interval(earlier.fixture, self.fixture, self.uncertainty + earlier.uncertainty)
    }
}
