//! Blocking work on a probe-rs session. The bench runs it beside the other links.

mod attach;
mod clock;
mod core_state;
mod flash;
mod i2c;
pub mod stm32;

pub use attach::{HALT_TIMEOUT, ProbeResult, attach};
pub use clock::FirmwareClock;
pub use core_state::CoreState;
pub use flash::{holds, program, read, read_pages, read_while_running};
pub use i2c::I2cPins;
