//! How long a gauge and a firmware may take, so that no test leans on one card's habits.

use batt_harness::prelude::*;

use super::registers::is_hibernating;

pub(super) const POLL: Duration = Duration::from_millis(250);

/// How long firmware may take to report, or to act on, what a gauge holds.
pub(super) fn response(bench: &Bench) -> Outcome<Duration> {
    bench.figure_time("TLM-1.response")
}

/// From a change of a thermistor until firmware must show it, while the gauge is awake.
pub(super) fn temperature_response(bench: &Bench) -> Outcome<Duration> {
    Ok(bench.figure_time("GAU-3.conversion")? + response(bench)?)
}

/// Loads the bus, as the rest of a satellite does. With only the card to feed, a gauge hibernates, and
/// its temperature averages take minutes.
pub(super) async fn keep_awake(bench: &mut Bench) -> Outcome {
    bench.discharge_at(bench.figure("GAU-3.awake_load")?).await.map(drop)
}

/// Waits for both gauges to leave hibernation. Enough current must be flowing.
pub(super) async fn await_awake(bench: &mut Bench) -> Outcome {
    let (began, patience) = (bench.mark().await?, bench.figure_time("GAU-3.wake_patience")?);
    for pack in Pack::ALL {
        loop {
            bench.halt_for_gauges().await?;
            let is_asleep = is_hibernating(bench, pack).await?;
            bench.resume().await?;
            if !is_asleep {
                break;
            } else if bench.since(began) > patience {
                return Err(Stop::fail(
                    format!("{pack}'s gauge to wake under load"),
                    "it hibernate",
                ));
            }
            bench.wait(4 * POLL).await?;
        }
    }
    Ok(())
}

/// Asks until the answer is yes or the patience is spent, and returns the last answer.
pub(super) async fn within(
    bench: &mut Bench,
    patience: Duration,
    mut ask: impl AsyncFnMut(&mut Bench) -> Outcome<bool>,
) -> Outcome<bool> {
    let began = bench.now();
    loop {
        let is_late = bench.now() - began >= patience;
        let answer = ask(bench).await?;
        if answer || is_late {
            return Ok(answer);
        }
        bench.wait(POLL).await?;
    }
}
