//! Edges and the times between them, on the fixture's own clock.

use std::time::Duration;

use batt_core::units::{Seconds, seconds};
use batt_core::{Outcome, Reading};
use batt_protocol::{Micro, Signal};

use super::budget::{CLOCK_UNCERTAINTY, OUTPUT_UNCERTAINTY, edge_uncertainty};
use crate::{Bench, Mark};

/// A change of a [`Signal`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Edge {
    /// What changed.
    pub signal: Signal,
    /// Its new level.
    pub on: bool,
    pub(crate) time: Micro,
}

fn interval(from: Micro, to: Micro, uncertainty: f64) -> Reading<Seconds> {
    let time = to.units() - from.units();
    Reading::new(seconds(time), seconds(uncertainty + CLOCK_UNCERTAINTY * time.abs()))
}

impl Edge {
    /// The delay from a stimulus to this edge.
    pub fn after(&self, stimulus: Mark) -> Reading<Seconds> {
        interval(stimulus.fixture, self.time, OUTPUT_UNCERTAINTY + edge_uncertainty(self.signal))
    }

    /// The time from another edge to this one, which is negative if this came first.
    pub fn after_edge(&self, other: &Self) -> Reading<Seconds> {
        interval(
            other.time,
            self.time,
            edge_uncertainty(self.signal) + edge_uncertainty(other.signal),
        )
    }
}

impl Mark {
    /// The time from an earlier mark to this one.
    pub fn after(&self, earlier: Self) -> Reading<Seconds> {
        interval(earlier.fixture, self.fixture, 2.0 * OUTPUT_UNCERTAINTY)
    }
}

impl Bench {
    /// The delay from `stimulus` until `signal` turns `on` or off. If it has not within `patience`,
    /// the reading is that much "or more".
    pub async fn delay_until(
        &mut self,
        stimulus: Mark,
        signal: Signal,
        on: bool,
        patience: Duration,
    ) -> Outcome<Reading<Seconds>> {
        Ok(match self.wait_for_edge(stimulus, signal, on, patience).await? {
            Some(edge) => edge.after(stimulus),
            None => Reading::exact(patience.into()).or_more(),
        })
    }
}
