//! Equipment other than the fixture.

use batt_core::BenchError;

use super::Offer;

use batt_protocol::{Answer, Command};

/// Something that takes over some of a bench's capabilities, such as a bench supply or a meter.
///
/// It is given the same commands as the fixture, after the same checks, so no test can tell them
/// apart. Its calls may block: they run beside the event loop.
pub trait Provider: Send {
    /// What to call it in a message.
    fn name(&self) -> String;
    /// What it can do, over what range, and how well.
    fn offers(&self) -> Vec<Offer>;
    /// Carries out a command that is within those offers.
    fn carry_out(&mut self, command: &Command) -> Result<Answer, BenchError>;
    /// Switches its outputs off, whatever has gone wrong. Returns whether they are known to be off.
    fn make_safe(&mut self) -> bool;
}

/// What to tell the operator of equipment that is not known to be off.
pub fn may_be_on(name: &str) -> String {
    format!("DANGER: {name} may still be on. Switch it off by hand now")
}
