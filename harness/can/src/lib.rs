//! CAN frames, the log formats that hold them or radio frames, and a CANopen client. It opens no interface.
//!
//! Test authors use `batt-harness`. What that crate does not export may change in any release.

pub mod ax25;
pub mod canopen;
mod frame;
pub mod logs;
#[cfg(test)]
mod tests;

pub use frame::{Frame, FrameKind};
