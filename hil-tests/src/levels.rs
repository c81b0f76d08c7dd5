//! Steps that need neither edge times nor timed pulses, and so suit a lab's instruments too.

use batt_harness::prelude::*;

/// Whether a signal comes to a level within `patience`.
pub(crate) async fn reaches(
    bench: &mut Bench,
    signal: Signal,
    on: bool,
    patience: Duration,
) -> Outcome<bool> {
    match bench.expect_level(signal, on, patience).await {
        Err(Stop::Fail { .. }) => Ok(false),
        other => other.map(|()| true),
    }
}

/// Holds a command's pins for at least this long, and lets them go.
pub(crate) async fn press(bench: &mut Bench, terminal: &str, pins: f64, time: Duration) -> Outcome {
    bench.set(terminal, count(pins)).await?;
    bench.wait(time).await?;
    bench.set(terminal, count(0.0)).await.map(drop)
}
