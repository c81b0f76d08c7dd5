//! Making sure that the cables are on the plug, and not on a card.

use batt_core::{BenchError, Outcome};
use batt_protocol::{Channel, I2cBus, Switch, board, limits};

use super::Plug;

/// An ADS1115's two threshold registers, and what they hold from power-up. Nothing here writes them.
const SIGNATURE: [(u8, u16); 2] = [(2, 0x8000), (3, 0x7FFF)];
/// The source's voltage and limit, while the cell channels only listen.
const PROBING: (f64, f64) = (2.8, 0.05);

impl Plug {
    /// Whether the plug's converter answers on this bus. OPD_PWR must be on.
    pub async fn answers_on(&mut self, bus: I2cBus) -> Outcome<bool> {
        for (register, value) in SIGNATURE {
            if self.converter(bus, &[register]).await? != Ok(value) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// It switches on only OPD_PWR, which leaves a card off.
    pub(super) async fn confirm_plug(&mut self) -> Outcome {
        self.drain().await?;
        self.switch(Switch::OpdPower, true).await?;
        let cells = self.read(Channel::CELLS).await?;
        if !self.answers_on(I2cBus::Opd).await? {
            return Err(BenchError::Wiring(format!(
                "the loop-back plug does not answer at {:#04x} on the OPD bus, so nothing was \
                 driven: put all five cables on the plug. If they are, look at the backplane \
                 cable, and for 3.3 V on OPD_PWR",
                board::PLUG_ADC
            ))
            .into());
        }
        let mut readings = Channel::CELLS.into_iter().zip(cells);
        match readings.find(|(_, volts)| volts.abs() > limits::LIVE_CELL_VOLTS.units()) {
            None => Ok(()),
            Some((channel, volts)) => Err(BenchError::Wiring(format!(
                "{channel} reads {volts:.2} V with every output off, so nothing was driven: see \
                 that the cells' cable is on the plug, and look for a relay that is stuck closed"
            ))
            .into()),
        }
    }

    /// Whether the cells' cable is on the plug too, found without driving it. On the plug, the bus
    /// shows on the cells' sense wires.
    pub async fn has_cells_cable(&mut self) -> Outcome<bool> {
        self.source(Some(PROBING)).await?;
        let cells = self.read(Channel::CELLS).await?;
        self.drain().await?;
        Ok(cells.iter().any(|&volts| volts > PROBING.0 / 10.0))
    }
}
