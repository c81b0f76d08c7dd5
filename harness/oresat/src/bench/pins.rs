//! The MCU's pins and option bytes, through the debug probe.

use batt_bench::event_loop::Mark;
use batt_bench::probe::stm32;
use batt_core::{BenchError, Outcome};

use super::Bench;
use crate::card::{ControlPin, node_id_for};

impl Bench {
    fn require_stm32(&self) -> Outcome {
        if !self.generic.profile()?.chip.is_stm32() {
            return Err(BenchError::Test("driving pins needs an STM32 card".into()).into());
        }
        Ok(())
    }

    /// Drives one of the MCU's outputs, and returns a moment just before it moved. Use
    /// [`hold_in_reset`](Self::hold_in_reset) first, or the firmware may drive it back.
    pub async fn drive(&mut self, pin: ControlPin, high: bool) -> Outcome<Mark> {
        self.require_stm32()?;
        if high && matches!(pin, ControlPin::ChargeStat(_) | ControlPin::DischargeStat(_)) {
            return Err(BenchError::Test(format!(
                "{pin:?} is an input, and may only be driven low"
            ))
            .into());
        }
        if high && matches!(pin, ControlPin::Heater1 | ControlPin::Heater2) {
            self.spare_flight_cells("driving the heaters")?;
        }
        let before = self.mark().await?;
        self.generic.count(|done| &mut done.pins_driven, 1);
        self.generic
            .with_probe("driving a pin", move |session| stm32::drive(session, pin.on_stm32(), high))
            .await
            .map(|()| before)
    }

    /// Makes a pin an input, as a STAT pin was before it was [driven](Self::drive).
    pub async fn stop_driving(&mut self, pin: ControlPin) -> Outcome {
        self.require_stm32()?;
        let release = move |session: &mut _| stm32::stop_driving(session, pin.on_stm32());
        self.generic.with_probe("releasing a pin", release).await
    }

    /// Whether one of the MCU's pins is high, as the MCU itself reads it.
    pub async fn is_pin_high(&mut self, pin: ControlPin) -> Outcome<bool> {
        self.require_stm32()?;
        let read = move |session: &mut _| stm32::is_high(session, pin.on_stm32());
        self.generic.with_probe("reading a pin", read).await
    }

    /// The node id that the MCU's option byte DATA0 asks for.
    pub async fn node_id_in_option_byte(&mut self) -> Outcome<u8> {
        self.generic
            .with_probe("reading the option bytes", stm32::option_data0)
            .await
            .map(node_id_for)
    }
}
