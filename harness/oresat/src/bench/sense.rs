//! The fixture's readings of the card.

use batt_core::units::{Amps, MilliampHours, Quantity, Volts};
use batt_core::{Outcome, Reading};

use super::Bench;
use crate::card::{Cell, Pack};

use batt_protocol::Channel;

impl Bench {
    async fn read_one<Q: Quantity>(&mut self, channel: Channel) -> Outcome<Reading<Q>> {
        self.generic.read([channel]).await.map(|[reading]| reading)
    }

    /// Measures a cell at the card's terminals.
    pub async fn cell_voltage(&mut self, cell: Cell) -> Outcome<Reading<Volts>> {
        self.read_one(Channel::CELLS[cell.index()]).await
    }

    /// Measures the current into a pack's cells.
    pub async fn pack_current(&mut self, pack: Pack) -> Outcome<Reading<Amps>> {
        self.refuse_on_live_cells("measuring a pack's current")?;
        self.read_one([Channel::Pack1Current, Channel::Pack2Current][pack.index()]).await
    }

    /// Measures what both packs together give. With no source or bus load, that is the card's own
    /// current, which all passes through its breaker.
    pub async fn supply_current(&mut self) -> Outcome<Reading<Amps>> {
        self.refuse_on_live_cells("measuring a pack's current")?;
        self.generic
            .read([Channel::Pack1Current, Channel::Pack2Current])
            .await
            .map(|[a, b]| -(a + b))
    }

    /// Reads the running total of charge into a pack's cells. Only differences mean anything.
    pub async fn pack_charge(&mut self, pack: Pack) -> Outcome<Reading<MilliampHours>> {
        self.refuse_on_live_cells("measuring a pack's charge")?;
        self.read_one([Channel::Pack1Charge, Channel::Pack2Charge][pack.index()]).await
    }

    /// Measures VBUS.
    pub async fn bus_voltage(&mut self) -> Outcome<Reading<Volts>> {
        self.read_one(Channel::Bus).await
    }

    /// Measures the current that the fixture gives the bus: its source less its load.
    pub async fn bus_current(&mut self) -> Outcome<Reading<Amps>> {
        self.read_one(Channel::BusCurrent).await
    }

    /// Measures VBUSP, behind the breaker.
    pub async fn vbusp_voltage(&mut self) -> Outcome<Reading<Volts>> {
        self.read_one(Channel::Vbusp).await
    }

    /// Measures the voltage across the heaters.
    pub async fn heater_voltage(&mut self) -> Outcome<Reading<Volts>> {
        self.read_one(Channel::Heater).await
    }
}
