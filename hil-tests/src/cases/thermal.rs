//! Getting the firmware to heat, and seeing it stop.

use batt_harness::prelude::*;

pub(super) const WARM: Celsius = celsius(25.0);

/// Makes sure that charge is no reason not to heat. A card may have restored a low one from history.
pub(super) async fn ensure_charge(bench: &mut Bench) -> Outcome {
    bench.step("Waited for the card's first readings");
    bench.await_telemetry().await?;
    let enough: Percent = bench.figure("HEAT-1.enough_charge")?;
    if lowest_charge(bench).await? >= enough {
        return Ok(());
    }
    if !bench.has_live_cells() {
        bench.halt_for_gauges().await?;
        bench.restart_gauges().await?;
        bench.resume().await?;
        bench.wait(Duration::from_secs(3)).await?;
    }
    match lowest_charge(bench).await? {
        charge if charge >= enough => Ok(()),
        charge => Err(Stop::Inconclusive(format!(
            "a pack reports {charge}, and heating can be judged only from {enough}"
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
    let cold = bench.figure("HEAT-1.cold")?;
    bench.step(format!("Chilled both packs to {cold}"));
    let warm = bench.is_on(Signal::Heater).await?;
    if warm {
        return Err(Stop::fail("no heat while both packs were warm", "the heaters already on"));
    }
    set_both(bench, cold).await?;
    expect_heat(bench, true).await
}

/// Waits for the firmware to switch the heaters on, or off.
pub(super) async fn expect_heat(bench: &mut Bench, on: bool) -> Outcome {
    bench.expect_level(Signal::Heater, on, bench.figure_time("HEAT-1.patience")?).await
}

/// Checks how long the heat took to stop for good, and returns that time. It watches until the heat
/// has stayed off, or for a third longer than `limit` allows.
pub(super) async fn check_heat_stops(
    bench: &mut Bench,
    since: Mark,
    limit: &str,
) -> Outcome<Reading<Seconds>> {
    let quiet = bench.figure_time("HEAT-4.quiet")?;
    let watch = Duration::from(bench.limit_max::<Seconds>(limit)? * (4.0 / 3.0));
    while bench.since(since) < watch {
        let now = bench.mark().await?;
        if bench.is_on(Signal::Heater).await? {
            bench
                .wait_for_edge(now, Signal::Heater, false, watch.saturating_sub(bench.since(since)))
                .await?;
        } else if bench.wait_for_edge(now, Signal::Heater, true, quiet).await?.is_none() {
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
    bench.check("heater.time_to_stop", time, limit)?;
    Ok(time)
}
