//! What every protection circuit is checked for: threshold, hysteresis, delay, glitches and a latch.

use std::time::Duration;

use batt_core::units::Quantity;
use batt_core::{Outcome, Reading};

use crate::{Bench, Mark, Search};

impl<Q: Quantity> Search<Q> {
    /// The way back: for the release level, or the release delay.
    pub fn reversed(self) -> Self {
        Self { on: !self.on, from: self.to, to: self.from, ..self }
    }

    /// Finds the threshold and checks it. Returns whether the signal switched at all.
    pub async fn check_threshold(
        self,
        bench: &mut Bench,
        apply: impl AsyncFn(&mut Bench, Q) -> Outcome<(Mark, Reading<Q>)>,
        name: impl Into<String>,
        limit: &str,
    ) -> Outcome<bool> {
        let threshold = self.run(bench, apply).await?;
        bench.check_plotted(name, threshold, limit).map(|_| !threshold.is_bound())
    }

    /// Steps from rest to `to`, and checks the time to switch. Returns whether the signal switched at all.
    pub async fn check_delay(
        self,
        bench: &mut Bench,
        apply: impl AsyncFn(&mut Bench, Q) -> Outcome<(Mark, Reading<Q>)>,
        name: impl Into<String>,
        limit: &str,
    ) -> Outcome<bool> {
        let (stepped, _) = apply(bench, self.to).await?;
        let delay = bench.delay_until(stepped, self.signal, self.on, self.patience).await?;
        bench.check(name, delay, limit).map(|_| !delay.is_bound())
    }

    /// Checks how many times the signal has switched since a mark, such as the start of a glitch.
    pub async fn check_trips(
        self,
        bench: &mut Bench,
        since: Mark,
        name: impl Into<String>,
        limit: &str,
    ) -> Outcome<bool> {
        bench.check_edges(since, self.signal, self.on, name, limit).await
    }

    /// Trips the signal, takes the cause away for `hold`, and checks how many times it let go.
    pub async fn check_latch(
        self,
        bench: &mut Bench,
        apply: impl AsyncFn(&mut Bench, Q) -> Outcome<(Mark, Reading<Q>)>,
        hold: Duration,
        name: impl Into<String>,
        limit: &str,
    ) -> Outcome<bool> {
        apply(bench, self.to).await?;
        bench.expect_level(self.signal, self.on, self.patience).await?;
        let (removed, _) = apply(bench, self.from).await?;
        bench.wait(hold).await?;
        self.reversed().check_trips(bench, removed, name, limit).await
    }
}

impl Bench {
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
