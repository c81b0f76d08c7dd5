//! The card's bench, or a bus, held open.

use batt_runner::run::Run;

use super::operate::Operator;
use super::{Action, Handle, Sink, listen};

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
