//! Finding a threshold that has hysteresis and a delay.

use std::time::Duration;

use batt_core::units::Quantity;
use batt_core::{Outcome, Reading};

use crate::event_loop::Mark;
use crate::generic::GenericBench;

use batt_protocol::Signal;

/// A bisection for the level at which a signal changes.
///
/// A comparator with hysteresis answers a different question once it has switched, so after each
/// trial that switches it the search goes back to `from` and waits for it to switch back. To find
/// the release level, search again with the ends and `on` swapped.
#[derive(Clone, Copy, Debug)]
pub struct Search<Q> {
    /// What to watch.
    pub signal: Signal,
    /// The level that the signal takes beyond the threshold.
    pub on: bool,
    /// A stimulus that is sure to put the signal at rest.
    pub from: Q,
    /// The farthest stimulus to try.
    pub to: Q,
    /// How narrow to make the bracket.
    pub resolution: Q,
    /// The longest that the signal may take to respond.
    pub patience: Duration,
}

impl<Q: Quantity> Search<Q> {
    /// `apply` sets the stimulus, and returns when it did so and what the fixture then measured.
    /// If even `to` does not switch the signal, the result is only a bound. Each trial is plotted.
    pub async fn run<B: AsMut<GenericBench>>(
        self,
        bench: &mut B,
        apply: impl AsyncFn(&mut B, Q) -> Outcome<(Mark, Reading<Q>)>,
    ) -> Outcome<Reading<Q>> {
        let rest = async |bench: &mut B| {
            let (_, reading) = apply(bench, self.from).await?;
            bench
                .as_mut()
                .expect_level(self.signal, !self.on, self.patience)
                .await
                .map(|()| reading)
        };
        let plot = |bench: &mut B, switched: bool, reading: Reading<Q>| {
            let generic = bench.as_mut();
            generic.plot_dot(
                &format!(
                    "{} {}",
                    generic.signal_name(self.signal),
                    if switched == self.on { "on" } else { "off" }
                ),
                reading.value,
            );
        };
        let step = bench.as_mut().judge.step.clone();
        bench.as_mut().begin_plot(step);
        let mut held = (self.from, rest(bench).await?);
        plot(bench, false, held.1);
        let (stepped, reading) = apply(bench, self.to).await?;
        let delay =
            bench.as_mut().await_change(stepped, self.signal, self.on, self.patience).await?;
        plot(bench, delay.is_some(), reading);
        let Some(delay) = delay else {
            return Ok(if self.to > self.from { reading.or_more() } else { reading.or_less() });
        };
        // Timing each trial from the part's own delay keeps a slow part from reading as a high one.
        let dwell = Duration::from(delay * 1.5) + Duration::from_millis(30);
        let (mut switched, mut at_rest) = ((self.to, reading), false);
        while (switched.0 - held.0).value().abs() > self.resolution.value() {
            if !at_rest {
                rest(bench).await?;
            }
            let level = (held.0 + switched.0) * 0.5;
            let (stepped, reading) = apply(bench, level).await?;
            at_rest =
                bench.as_mut().await_change(stepped, self.signal, self.on, dwell).await?.is_none();
            plot(bench, !at_rest, reading);
            *if at_rest { &mut held } else { &mut switched } = (level, reading);
        }
        Ok(Reading::between(held.1, switched.1))
    }
}
