//! The terminals of a device other than the card, as its operator sees and sets them.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use batt_bench::device::TerminalKind;
use batt_core::units::Unit;
use batt_runner::run::Run;

use super::Handle;
use super::panel_worker::Worker;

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

/// Dropping it makes the bench safe, and waits until it is.
pub struct Panel {
    shown: Arc<Mutex<Shown>>,
    handle: Handle<Order>,
    nominal: Vec<Order>,
}

impl Panel {
    /// Takes the first unit of `run`. The twin starts at its nominal settings, and a rig safe.
    pub fn open(run: Run) -> Self {
        let (target, mut nominal) = (&run.targets()[0], Vec::new());
        let (mut shown, on_twin) = (
            Shown { simulated: target.is_simulated(), ..Shown::default() },
            target.serial().is_none(),
        );
        for (place, (terminal, _)) in target.terminals().iter().enumerate() {
            let row = match terminal.kind {
                TerminalKind::Output { unit, least, nominal: value, most } => {
                    nominal.push((place, Some(value)));
                    Row::Output(unit, [least, most], None)
                }
                TerminalKind::Input(_) => Row::Input(None),
                TerminalKind::Signal => Row::Signal(None),
            };
            shown.rows.push((terminal.name, row));
        }
        let shown = Arc::new(Mutex::new(shown));
        let (shared, first) = (shown.clone(), if on_twin { &nominal[..] } else { &[] });
        let handle = Handle::start(first, move |controls, queue| {
            Worker { shown: shared, controls, queue }.work(&run)
        });
        Self { shown, handle, nominal }
    }

    /// A copy, so that a slow screen never holds the bench up.
    pub fn shown(&self) -> Shown {
        lock(&self.shown).clone()
    }

    /// Sets the output in this row, or switches it off.
    pub fn set(&self, row: usize, value: Option<f64>) {
        self.handle.act((row, value));
    }

    /// Gives every output its nominal value.
    pub fn set_nominal(&self) {
        self.nominal.iter().for_each(|&(row, value)| self.set(row, value));
    }

    /// Drops what is queued, and switches every output off.
    pub fn make_safe(&self) {
        self.handle.make_safe();
    }

    /// Has the twin run this many times faster than real time, as far as it can.
    pub fn set_speed(&self, speed: u32) {
        self.handle.set_speed(speed);
    }
}

pub(super) fn lock(shown: &Mutex<Shown>) -> MutexGuard<'_, Shown> {
    shown.lock().unwrap_or_else(PoisonError::into_inner)
}
