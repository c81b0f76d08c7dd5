//! What a device's panel and its worker share.

use std::collections::VecDeque;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use batt_core::units::Unit;

const EVENTS_KEPT: usize = 200;

/// One terminal.
#[derive(Clone, Debug, PartialEq)]
pub enum Row {
    /// An output's unit and range, and its setting unless it is off.
    Output(Unit, [f64; 2], Option<f64>),
    /// An input's reading.
    Input(Option<String>),
    /// A signal's level.
    Signal(Option<bool>),
}

/// All that the panel shows.
#[derive(Clone, Debug, Default)]
pub struct Shown {
    /// In the device's order.
    pub rows: Vec<(&'static str, Row)>,
    /// What happened, and when by the bench's clock. The newest is last.
    pub events: VecDeque<(Duration, String)>,
    /// The bench's clock.
    pub now: Duration,
    /// Whether this is a model.
    pub simulated: bool,
    /// What is wrong with the link, if anything is.
    pub problem: Option<String>,
}

impl Shown {
    pub(super) fn log(&mut self, time: Duration, text: String) {
        self.events.push_back((time, text));
        self.events.drain(..self.events.len().saturating_sub(EVENTS_KEPT));
    }

    /// The outputs are off, and nothing else is known.
    pub(super) fn forget(&mut self) {
        for (_, row) in &mut self.rows {
            match row {
                Row::Output(.., setting) => *setting = None,
                Row::Input(reading) => *reading = None,
                Row::Signal(level) => *level = None,
            }
        }
    }
}

/// A row's place, and its new setting.
pub(super) type Order = (usize, Option<f64>);

pub(super) fn lock(shown: &Mutex<Shown>) -> MutexGuard<'_, Shown> {
    shown.lock().unwrap_or_else(PoisonError::into_inner)
}
