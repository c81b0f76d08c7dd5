//! Getting the firmware to heat, and seeing it stop.

use batt_harness::prelude::*;

pub(super) const COLD: Celsius = celsius(-20.0);
pub(super) const WARM: Celsius = celsius(25.0);
/// For the gauge's temperature average to follow a step, and the firmware to act on it.
pub(super) const PATIENCE: Duration = Duration::from_secs(60);
/// Long enough for seven passes of the firmware.
pub(super) const WATCH: Duration = Duration::from_secs(8);
/// Comfortably over the 25 % below which there is no heat.
const ENOUGH_CHARGE: Percent = percent(35.0);

/// Makes sure that charge is no reason not to heat. A card may have restored a low one from history.
pub(super) async fn ensure_charge(bench: &mut Bench) -> Outcome {
    bench.step("Waited for the card's first readings");
    bench.await_telemetry().await?;
    if lowest_charge(bench).await? >= ENOUGH_CHARGE {
        return Ok(());
    }
    if !bench.has_live_cells() {
        bench.halt_for_gauges().await?;
        bench.restart_gauges().await?;
        bench.resume().await?;
        bench.wait(Duration::from_secs(3)).await?;
    }
    match lowest_charge(bench).await? {
        charge if charge >= ENOUGH_CHARGE => Ok(()),
        charge => Err(Stop::Inconclusive(format!(
            "a pack reports {charge}, and heating can be judged only from {ENOUGH_CHARGE}"
        ))),
    }
}

async fn lowest_charge(bench: &mut Bench) -> Outcome<Percent> {
    let first = bench.reported(Pack::ALL[0], reported::STATE_OF_CHARGE).await?;
    let second = bench.reported(Pack::ALL[1], reported::STATE_OF_CHARGE).await?;
    Ok(if first < second { first } else { second })
}

pub(super) async fn set_both(bench: &mut Bench, temperature: Celsius) -> Outcome<Mark> {
    let first = bench.set_temperature(Pack::ALL[0], temperature).await?;
    bench.set_temperature(Pack::ALL[1], temperature).await.map(|_| first)
}

/// From a fresh boot to steady heating, with the breaker out of the way.
pub(super) async fn start_heating(bench: &mut Bench) -> Outcome {
    bench.override_breaker().await?;
    ensure_charge(bench).await?;
    chill(bench).await
}

/// From a warm card with enough charge to steady heating.
pub(super) async fn chill(bench: &mut Bench) -> Outcome {
    bench.step(format!("Chilled both packs to {COLD}"));
    let warm = bench.is_on(Signal::Heater).await?;
    if warm {
        return Err(Stop::fail("no heat while both packs were warm", "the heaters already on"));
    }
    set_both(bench, COLD).await?;
    bench.expect_level(Signal::Heater, true, PATIENCE).await
}

/// Checks how long the heat took to stop for good. It watches until the heat has stayed off for four
/// passes of the firmware, or for a third longer than `limit` allows.
pub(super) async fn check_heat_stops(bench: &mut Bench, since: Mark, limit: &str) -> Outcome {
    const QUIET: Duration = Duration::from_millis(4500);
    let watch = Duration::from(bench.limit_max::<Seconds>(limit)? * (4.0 / 3.0));
    while bench.since(since) < watch {
        let now = bench.mark().await?;
        if bench.is_on(Signal::Heater).await? {
            bench
                .wait_for_edge(now, Signal::Heater, false, watch.saturating_sub(bench.since(since)))
                .await?;
        } else if bench.wait_for_edge(now, Signal::Heater, true, QUIET).await?.is_none() {
            break;
        }
    }
    let ended = bench.mark().await?;
    let heating = bench.is_on(Signal::Heater).await?;
    let time = match bench.edges(since, Signal::Heater).await?.last() {
        _ if heating => ended.after(since).or_more(),
        Some(last) => last.after(since),
        None => return Err(Stop::fail("the heat to be on until then", "it already off")),
    };
    bench.check("heater.time_to_stop", time, limit).map(drop)
}
