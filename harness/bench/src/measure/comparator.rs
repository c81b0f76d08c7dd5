//! What every protection circuit is checked for: threshold, hysteresis, delay, glitches and a latch.

use std::time::Duration;

use batt_core::units::Quantity;

use crate::generic::GenericBench;
use batt_core::{Outcome, Reading};

use super::Search;
use crate::event_loop::Mark;

impl<Q: Quantity> Search<Q> {
    /// The way back: for the release level, or the release delay.
    pub fn reversed(self) -> Self {
        Self { on: !self.on, from: self.to, to: self.from, ..self }
    }

    /// Finds the threshold and checks it. Returns whether the signal switched at all.
    pub async fn check_threshold<B: AsMut<GenericBench>>(
        self,
        bench: &mut B,
        apply: impl AsyncFn(&mut B, Q) -> Outcome<(Mark, Reading<Q>)>,
        name: impl Into<String>,
        limit: &str,
    ) -> Outcome<bool> {
        let threshold = self.run(bench, apply).await?;
        bench.as_mut().check_plotted(name, threshold, limit).map(|_| !threshold.is_bound())
    }

    /// Steps from rest to `to`, and checks the time to switch. Returns whether the signal switched at all.
    pub async fn check_delay<B: AsMut<GenericBench>>(
        self,
        bench: &mut B,
        apply: impl AsyncFn(&mut B, Q) -> Outcome<(Mark, Reading<Q>)>,
        name: impl Into<String>,
        limit: &str,
    ) -> Outcome<bool> {
        let (stepped, _) = apply(bench, self.to).await?;
        let delay =
            bench.as_mut().delay_until(stepped, self.signal, self.on, self.patience).await?;
        bench.as_mut().check(name, delay, limit).map(|_| !delay.is_bound())
    }

    /// Checks how many times the signal has switched since a mark, such as the start of a glitch.
    pub async fn check_trips<B: AsMut<GenericBench>>(
        self,
        bench: &mut B,
        since: Mark,
        name: impl Into<String>,
        limit: &str,
    ) -> Outcome<bool> {
        bench.as_mut().check_edges(since, self.signal, self.on, name, limit).await
    }

    /// Trips the signal, takes the cause away for `hold`, and checks how many times it let go.
    pub async fn check_latch<B: AsMut<GenericBench>>(
        self,
        bench: &mut B,
        apply: impl AsyncFn(&mut B, Q) -> Outcome<(Mark, Reading<Q>)>,
        hold: Duration,
        name: impl Into<String>,
        limit: &str,
    ) -> Outcome<bool> {
        apply(bench, self.to).await?;
        bench.as_mut().expect_level(self.signal, self.on, self.patience).await?;
        let (removed, _) = apply(bench, self.from).await?;
        bench.as_mut().wait(hold).await?;
        self.reversed().check_trips(bench, removed, name, limit).await
    }
}
