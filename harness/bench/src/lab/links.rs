//! The cables to a lab's equipment, and their clock: real ones, or a twin's.

use std::time::Duration;

use batt_protocol::{I2cBus, Refusal, Signal, Switch};

/// Every call blocks. An error is a cause, in words, and means that the cable is at fault.
/// Instruments are numbered from 0, in the rig file's order.
pub trait Links {
    fn now(&self) -> Duration;
    fn pause(&mut self, time: Duration);
    /// Whether the host has gone, or has been silent for too long.
    fn host_is_lost(&self) -> bool;

    /// Drops any connection that it has, with whatever was on its way, and makes a new one.
    fn connect(&mut self, instrument: usize, patience: Duration) -> Result<(), String>;
    /// `line` has its line end.
    fn send(&mut self, instrument: usize, line: &str) -> Result<(), String>;
    /// The next reply, if one comes within `patience`.
    fn receive(&mut self, instrument: usize, patience: Duration) -> Result<Option<String>, String>;

    /// The inner result is what the bus said: no acknowledgement, or busy.
    fn transfer(
        &mut self,
        bus: I2cBus,
        address: u8,
        write: &[u8],
        read: usize,
    ) -> Result<Result<Vec<u8>, Refusal>, String>;
    fn set_switch(&mut self, switch: Switch, on: bool) -> Result<(), String>;
    fn input(&mut self, signal: Signal) -> Result<bool, String>;

    /// What the console has printed since the last call.
    fn read_console(&mut self) -> Result<Vec<u8>, String>;
    fn write_console(&mut self, bytes: &[u8]) -> Result<(), String>;
}
