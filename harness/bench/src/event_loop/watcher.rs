//! Whoever shows a bench while it runs.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use batt_can::logs::Item;

use batt_protocol::{Channel, Command, Micro, Signal};

/// Hears of all that passes through the event loop. Each `now` is on the bench's clock.
pub trait Watcher {
    /// Takes a frame, a step, a measurement or other news.
    fn tell(&self, now: Duration, item: Item);
    /// Whether the operator has asked for whatever is running to stop.
    fn is_cancelled(&self) -> bool;
    /// Where the probe's thread may leave how far flashing has got, from 0 to 1.
    fn flash_progress(&self) -> Arc<Mutex<Option<f64>>>;
    /// Is called at every turn of the loop. It may sleep, to hold a twin back to real time.
    fn keep_pace(&mut self, now: Duration);
    /// The channels to read, if it wants readings now.
    fn channels_due(&mut self, now: Duration) -> Option<Vec<Channel>>;
    /// Takes those readings, and the signals that are on.
    fn readings(&mut self, now: Duration, values: &[Micro], signals: &[Signal]);
    /// Takes the signals that are on, after one has changed.
    fn signals(&mut self, now: Duration, signals: &[Signal]);
    /// Takes a command that the fixture has carried out.
    fn applied(&mut self, now: Duration, command: &Command);
}
