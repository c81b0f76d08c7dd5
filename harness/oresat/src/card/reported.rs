//! The values that the card reports for each pack, for [`Bench::reported`](crate::bench::Bench::reported).

use std::marker::PhantomData;

use batt_core::units::{Amps, Celsius, Count, MilliampHours, Percent, Quantity, Seconds, Volts};

use super::Pack;

/// A sub-index of a pack's record in the object dictionary.
#[derive(Clone, Copy, Debug)]
pub struct Field<Q> {
    pub sub: u8,
    signed: bool,
    steps_per_unit: f64,
    quantity: PhantomData<Q>,
}

const fn field<Q>(sub: u8, signed: bool, steps_per_unit: f64) -> Field<Q> {
    Field { sub, signed, steps_per_unit, quantity: PhantomData }
}

/// The whole pack.
pub const PACK_VOLTAGE: Field<Volts> = field(0x01, false, 1e3);
/// The highest of either cell since the gauge restarted, in steps of 20 mV.
pub const MAX_CELL_VOLTAGE: Field<Volts> = field(0x02, false, 1e3);
/// The lowest, likewise.
pub const MIN_CELL_VOLTAGE: Field<Volts> = field(0x03, false, 1e3);
/// Whichever cell is lower now.
pub const LOWEST_CELL_VOLTAGE: Field<Volts> = field(0x04, false, 1e3);
/// The average of that.
pub const AVERAGE_CELL_VOLTAGE: Field<Volts> = field(0x07, false, 1e3);
/// The lower cell.
pub const CELL1_VOLTAGE: Field<Volts> = field(0x05, false, 1e3);
/// The upper cell.
pub const CELL2_VOLTAGE: Field<Volts> = field(0x06, false, 1e3);
/// Positive into the pack.
pub const CURRENT: Field<Amps> = field(0x08, true, 1e3);
/// The average of the current.
pub const AVERAGE_CURRENT: Field<Amps> = field(0x09, true, 1e3);
/// The highest since the gauge restarted, in steps of 40 mA.
pub const MAX_CURRENT: Field<Amps> = field(0x0A, true, 1e3);
/// The lowest, likewise.
pub const MIN_CURRENT: Field<Amps> = field(0x0B, true, 1e3);
/// The charge of a full pack.
pub const FULL_CAPACITY: Field<MilliampHours> = field(0x0C, false, 1.0);
/// At the present discharge.
pub const TIME_TO_EMPTY: Field<Seconds> = field(0x0E, false, 1.0);
/// At the present charge.
pub const TIME_TO_FULL: Field<Seconds> = field(0x0F, false, 1.0);
/// Full charges and discharges.
pub const CYCLES: Field<Count> = field(0x10, false, 1.0);
/// The charge left.
pub const CAPACITY: Field<MilliampHours> = field(0x0D, false, 1.0);
/// The charge left, as a share of full.
pub const STATE_OF_CHARGE: Field<Percent> = field(0x11, false, 1.0);
/// Temp1.
pub const TEMPERATURE: Field<Celsius> = field(0x12, true, 1.0);
/// The average of Temp1, which drives the heaters.
pub const AVERAGE_TEMPERATURE: Field<Celsius> = field(0x13, true, 1.0);
/// The highest temperature since the gauge restarted.
pub const MAX_TEMPERATURE: Field<Celsius> = field(0x14, true, 1.0);
/// The lowest.
pub const MIN_TEMPERATURE: Field<Celsius> = field(0x15, true, 1.0);
/// From bit 0: heater, discharge disable, charge disable, discharge STAT and charge STAT.
pub const STATUS: Field<Count> = field(0x16, false, 1.0);

impl<Q: Quantity> Field<Q> {
    #[doc(hidden)]
    pub fn index(pack: Pack) -> u16 {
        0x4000 + pack.index() as u16
    }

    /// Goes by the length received, because temperatures have 16 bits on OreSat0 and 8 since.
    #[doc(hidden)]
    pub fn decode(self, bytes: &[u8]) -> Option<Q> {
        let steps = match (bytes, self.signed) {
            (&[byte], false) => f64::from(byte),
            (&[byte], true) => f64::from(byte as i8),
            (&[low, high], false) => f64::from(u16::from_le_bytes([low, high])),
            (&[low, high], true) => f64::from(i16::from_le_bytes([low, high])),
            _ => return None,
        };
        Some(Q::from_value(steps / self.steps_per_unit))
    }
}
