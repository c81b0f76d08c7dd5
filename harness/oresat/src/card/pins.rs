//! The MCU's control pins.

use batt_bench::probe::I2cPins;

use super::Pack;

/// A pin of the MCU that a test can drive over SWD. Each output is active high.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ControlPin {
    /// CHG_DIS.
    ChargeDisable(Pack),
    /// DCHG_DIS.
    DischargeDisable(Pack),
    /// HEATER_ON_1. The heaters need both lines high.
    Heater1,
    /// HEATER_ON_2.
    Heater2,
    /// Raises the breaker's limit.
    Moarpwr,
    /// Keeps the CAN transceiver from sending.
    CanSilent,
    /// CHG_STAT, an input that is only ever pulled low from outside. Do not drive it high.
    ChargeStat(Pack),
    /// DCHG_STAT, likewise.
    DischargeStat(Pack),
}

impl ControlPin {
    /// The GPIO port, counted from A, and the pin number.
    pub(crate) fn on_stm32(self) -> (u32, u32) {
        match self {
            Self::ChargeDisable(pack) => [(0, 4), (1, 0)][pack.index()],
            Self::DischargeDisable(pack) => [(0, 5), (1, 1)][pack.index()],
            Self::Heater1 => (2, 14),
            Self::Heater2 => (2, 15),
            Self::Moarpwr => (1, 15),
            Self::CanSilent => (0, 9),
            Self::ChargeStat(pack) => [(0, 7), (1, 10)][pack.index()],
            Self::DischargeStat(pack) => [(0, 1), (1, 11)][pack.index()],
        }
    }
}

impl Pack {
    /// Where its gauge is on the MCU.
    pub(crate) fn gauge_pins(self) -> I2cPins {
        let (pin, function) = [(6, 1), (13, 5)][self.index()];
        I2cPins { controller: self.index() as u32, scl: (1, pin), function }
    }
}

/// The node id that goes with the option byte DATA0. One that is no id gives OreSat's default.
pub fn node_id_for(data0: u8) -> u8 {
    if (1..=0x7C).contains(&data0) { data0 } else { 0x7C }
}
