//! The fixture's readings and edges.

use std::time::Duration;

use batt_core::units::{Amps, MilliampHours, Quantity, Volts};
use batt_core::{Outcome, Reading, Stop};
use batt_protocol::{Answer, Channel, Command, Signal};

use super::state::unexpected;
use crate::link::Link;
use crate::measure::budget;
use crate::{Bench, Cell, Edge, Mark, Pack};

/// Long enough for an output to settle and for a whole conversion to follow.
const SETTLING: Duration = Duration::from_millis(10);

/// A fixture reading, with its channel's gain and offset if the calibration has them.
pub(crate) fn corrected(corrections: &[(Channel, f64, f64)], channel: Channel, raw: f64) -> f64 {
    let correction = corrections.iter().find(|(corrected, ..)| *corrected == channel);
    correction.map_or(raw, |(_, gain, offset)| raw * gain + offset)
}

impl Bench {
    pub(super) async fn read<Q: Quantity, const N: usize>(
        &mut self,
        channels: [Channel; N],
    ) -> Outcome<[Reading<Q>; N]> {
        self.wait(SETTLING).await?;
        let values = match self.request(Command::Read(channels.into_iter().collect())).await?.1 {
            Answer::Values(values) if values.len() == N => values,
            other => return Err(unexpected(&other)),
        };
        Ok(std::array::from_fn(|index| {
            let (channel, raw) = (channels[index], values[index].units());
            let value = corrected(&self.setup.corrections, channel, raw);
            Reading::new(Q::from_value(value), Q::from_value(budget::uncertainty(channel, value)))
        }))
    }

    async fn read_one<Q: Quantity>(&mut self, channel: Channel) -> Outcome<Reading<Q>> {
        self.read([channel]).await.map(|[reading]| reading)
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
        self.read([Channel::Pack1Current, Channel::Pack2Current]).await.map(|[a, b]| -(a + b))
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

    /// Whether a signal is on now.
    pub async fn is_on(&mut self, signal: Signal) -> Outcome<bool> {
        self.mark().await?;
        Ok(self.link.fixture.is_on(signal))
    }

    /// Every edge of a signal from a mark until now. None is missing: a lost one is a bench error.
    pub async fn edges(&mut self, since: Mark, signal: Signal) -> Outcome<Vec<Edge>> {
        self.mark().await?;
        Ok(self
            .link
            .fixture
            .edges
            .since(since.fixture)?
            .filter(|edge| edge.signal == signal)
            .copied()
            .collect())
    }

    /// The first edge to `on` after a mark, or `None` if `patience` passes from the mark without one.
    pub async fn wait_for_edge(
        &mut self,
        since: Mark,
        signal: Signal,
        on: bool,
        patience: Duration,
    ) -> Outcome<Option<Edge>> {
        let first = |link: &mut Link| {
            Ok(link
                .fixture
                .edges
                .since(since.fixture)?
                .find(|edge| (edge.signal, edge.on) == (signal, on))
                .copied())
        };
        let mut deadline = since.host + patience;
        loop {
            if let Some(edge) = self.link.until(deadline, first).await? {
                return Ok(Some(edge));
            }
            // "No edge" must be the fixture's word, for the whole time on its own clock.
            let waited = self.mark().await?.after(since).value.into();
            match (first(&mut self.link)?, patience.checked_sub(waited)) {
                (None, Some(left)) => deadline = self.now() + left,
                (found, _) => return Ok(found),
            }
        }
    }

    /// Waits for a signal to be at a level. If it is not within `patience`, the card has failed.
    pub async fn expect_level(&mut self, signal: Signal, on: bool, patience: Duration) -> Outcome {
        let now = self.mark().await?;
        if self.link.fixture.is_on(signal) == on
            || self.wait_for_edge(now, signal, on, patience).await?.is_some()
        {
            return Ok(());
        }
        let [wanted, found] = if on { ["on", "off"] } else { ["off", "on"] };
        let tripped = signal != Signal::Fault && self.link.fixture.is_on(Signal::Fault);
        let cause = if tripped { ", with the breaker tripped" } else { "" };
        Err(Stop::fail(
            format!("{} {wanted} within {} s", self.signal_name(signal), patience.as_secs_f64()),
            format!("it stay {found}{cause}"),
        ))
    }
}
