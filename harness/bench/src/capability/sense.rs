//! The ways in which a bench can learn a signal's level.

use batt_protocol::{Channel, I2cBus};

/// How one signal is seen.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sense {
    /// The fixture reports each edge, with its time.
    Timed,
    /// From a reading.
    Reading {
        channel: Channel,
        /// The signal comes on when the reading is past this, away from zero.
        on: f64,
        /// It goes off again when the reading is back inside this.
        off: f64,
    },
    /// From a register of an I2C device: it is on while the bits of `mask` equal `bits`.
    Register { bus: I2cBus, address: u8, register: u8, mask: u8, bits: u8 },
    /// From a logic input, which is read with each `signals` command.
    Input,
}
