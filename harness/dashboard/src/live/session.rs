//! The card's bench, or a bus, held open.

use std::sync::Arc;

use batt_can::logs::{Item, Time};
use batt_runner::run::Run;

use super::operate::Operator;
use super::{Action, Handle, listen};

/// Hears of everything, on the session's thread. It must not block for long.
pub type Sink = Arc<dyn Fn(Time, Item) + Send + Sync>;

/// Dropping it makes the bench safe, and waits until it is.
pub type Session = Handle<Action>;

impl Session {
    /// Takes the first card of `run`. The twin starts flashed and charging. A rig starts safe, and
    /// nothing is applied or flashed until it is asked for.
    pub fn operate(run: Run, sink: Sink) -> Self {
        Self::start(&[], move |controls, queue| Operator::new(&run, sink, controls, queue).work())
    }

    /// Listens to a SocketCAN interface. Nothing is ever sent, and actions are ignored.
    pub fn listen(interface: String, sink: Sink) -> Self {
        Self::start(&[], move |controls, _| listen::work(&interface, &sink, &controls))
    }
}
