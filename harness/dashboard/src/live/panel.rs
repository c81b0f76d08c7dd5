//! The terminals of a device other than the card, as its operator sees and sets them.

use std::sync::{Arc, Mutex};

use batt_bench::device::TerminalKind;
use batt_runner::run::Run;

use super::panel_worker::Worker;
use super::shown::{Order, lock};
use super::{Handle, Row, Shown};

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
