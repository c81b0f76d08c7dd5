//! A twin of a bench with nothing on it, for a dry run of any device's tests.

use std::time::Duration;

use batt_protocol::{Channel, Signal};
use batt_twin::{Design, Inputs, Model};

pub(super) static EMPTY_BENCH: Design =
    Design { name: "empty", parts: &[], faults: &[], build: |_| Box::new(Nothing) };

#[derive(Debug)]
struct Nothing;

impl Model for Nothing {
    fn update(&mut self, _: Duration, _: &Inputs) {}

    fn next_event(&self) -> Option<Duration> {
        None
    }

    fn read(&self, _: Duration, _: Channel) -> Option<f64> {
        Some(0.0)
    }

    fn is_on(&self, _: Signal) -> bool {
        false
    }
}
