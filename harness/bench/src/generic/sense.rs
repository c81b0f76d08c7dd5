//! The fixture's readings and edges.

use std::time::Duration;

use batt_core::units::{Quantity, Seconds};
use batt_core::{BenchError, Outcome, Reading, Stop};

use super::{GenericBench, unexpected};
use crate::capability::Capability;
use crate::event_loop::{Edge, EventLoop, Mark};

use batt_protocol::{Answer, Channel, Command, Refusal, Signal};

/// Long enough for an output to settle and for a whole conversion to follow.
const SETTLING: Duration = Duration::from_millis(10);

/// A fixture reading, with its channel's gain and offset if the calibration has them.
pub fn corrected(corrections: &[(Channel, f64, f64)], channel: Channel, raw: f64) -> f64 {
    let correction = corrections.iter().find(|(corrected, ..)| *corrected == channel);
    correction.map_or(raw, |(_, gain, offset)| raw * gain + offset)
}

impl GenericBench {
    /// Why a test that reads this channel is skipped.
    pub fn cannot_measure(channel: Channel) -> String {
        format!("this bench cannot measure {channel}")
    }

    /// Measures these channels, at one moment if one provider has them all.
    pub async fn read<Q: Quantity, const N: usize>(
        &mut self,
        channels: [Channel; N],
    ) -> Outcome<[Reading<Q>; N]> {
        self.require(Capability::Measuring)?;
        self.wait(SETTLING).await?;
        let mut readers = Vec::new();
        for channel in channels {
            let lacking = || Stop::Skipped(Self::cannot_measure(channel));
            let (provider, accuracy) = self.setup.offers.reading(channel).ok_or_else(lacking)?;
            readers.push((provider, channel, accuracy));
        }
        let mut readings = Vec::new();
        for group in readers.chunk_by(|a, b| a.0 == b.0) {
            let command = Command::Read(group.iter().map(|reader| reader.1).collect());
            let values = match self.request(command).await {
                Ok((_, Answer::Values(values))) if values.len() == group.len() => values,
                Ok((_, other)) => return Err(unexpected(&other)),
                Err(Stop::Bench(BenchError::Refused { refusal: Refusal::NotFitted, .. }))
                    if self.event_loop.cables.is_lab() =>
                {
                    let what = Self::cannot_measure(group[0].1);
                    return Err(Stop::Skipped(format!(
                        "{what} while its instrument's output is off"
                    )));
                }
                Err(stop) => return Err(stop),
            };
            // The rig file's corrections are the fixture's.
            let corrections = if group[0].0.is_none() { &self.setup.corrections[..] } else { &[] };
            for (&(_, channel, accuracy), raw) in group.iter().zip(values) {
                let value = corrected(corrections, channel, raw.units());
                readings.push(Reading::new(
                    Q::from_value(value),
                    Q::from_value(accuracy.uncertainty(value)),
                ));
            }
        }
        self.refuse_if_limited()?;
        Ok(std::array::from_fn(|index| readings[index]))
    }

    /// Every edge of a signal from a mark until now. None is missing: one that cannot be made good is a
    /// bench error.
    pub async fn edges(&mut self, since: Mark, signal: Signal) -> Outcome<Vec<Edge>> {
        self.require(Capability::Edges)?;
        self.mark().await?;
        let all = self.event_loop.fixture.edges.since(since.fixture)?;
        let edges = all.filter(|edge| edge.signal == signal).copied().collect();
        self.vouch_for_edges().await.map(|()| edges)
    }

    /// The first edge to `on` after a mark, or `None` if `patience` passes from the mark without one.
    pub async fn wait_for_edge(
        &mut self,
        since: Mark,
        signal: Signal,
        on: bool,
        patience: Duration,
    ) -> Outcome<Option<Edge>> {
        self.require(Capability::Edges)?;
        self.first_edge(since, signal, on, patience).await
    }

    /// The same, for a caller that could do without edges.
    pub(super) async fn first_edge(
        &mut self,
        since: Mark,
        signal: Signal,
        on: bool,
        patience: Duration,
    ) -> Outcome<Option<Edge>> {
        let first = |link: &mut EventLoop| {
            Ok(link
                .fixture
                .edges
                .since(since.fixture)?
                .find(|edge| (edge.signal, edge.on) == (signal, on))
                .copied())
        };
        let mut deadline = since.host + patience;
        loop {
            if let Some(edge) = self.event_loop.until(deadline, first).await? {
                return self.vouch_for_edges().await.map(|()| Some(edge));
            }
            // "No edge" must be the fixture's word, for the whole time on its own clock.
            let waited = self.mark().await?.after(since).value.into();
            match (first(&mut self.event_loop)?, patience.checked_sub(waited)) {
                (None, Some(left)) => deadline = self.now() + left,
                (found, _) => return self.vouch_for_edges().await.map(|()| found),
            }
        }
    }

    /// The delay from `stimulus` until `signal` turns `on` or off. If it has not within `patience`,
    /// the reading is that much "or more".
    pub async fn delay_until(
        &mut self,
        stimulus: Mark,
        signal: Signal,
        on: bool,
        patience: Duration,
    ) -> Outcome<Reading<Seconds>> {
        Ok(match self.wait_for_edge(stimulus, signal, on, patience).await? {
            Some(edge) => edge.after(stimulus),
            None => Reading::exact(patience.into()).or_more(),
        })
    }

    /// Checks how many times a signal has turned `on`, or off, since a mark.
    pub async fn check_edges(
        &mut self,
        since: Mark,
        signal: batt_protocol::Signal,
        on: bool,
        name: impl Into<String>,
        limit: &str,
    ) -> Outcome<bool> {
        let edges = self.edges(since, signal).await?.iter().filter(|edge| edge.on == on).count();
        self.check(name, Reading::count(edges), limit)
    }
}
