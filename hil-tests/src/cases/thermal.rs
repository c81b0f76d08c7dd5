//! Getting the firmware to heat, and seeing it stop.

use batt_harness::prelude::*;

use super::pace::{keep_awake, response, within};
use crate::levels::reaches;

pub(super) const WARM: Celsius = celsius(25.0);

/// Makes sure that charge is no reason not to heat. A card may have restored a low one from history.
pub(super) async fn ensure_charge(bench: &mut Bench) -> Outcome {
    bench.await_telemetry().await?;
    let enough: Percent = bench.figure("HEAT-1.enough_charge")?;
    let has_enough = async |bench: &mut Bench| Ok(lowest_charge(bench).await? >= enough);
    if !has_enough(bench).await? && !bench.has_live_cells() {
        bench.halt_for_gauges().await?;
        bench.restart_gauges().await?;
        bench.resume().await?;
    }
    if within(bench, response(bench)?, has_enough).await? {
        return Ok(());
    }
    let charge = lowest_charge(bench).await?;
    Err(Stop::Inconclusive(format!(
        "a pack reports {charge}, and heating can be judged only from {enough}"
    )))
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

/// For a test that each card must pass. A flight card's breaker stays armed, and must carry its heaters.
pub(super) async fn override_unless_flight(bench: &mut Bench) -> Outcome {
    if bench.is_flight_hardware() { Ok(()) } else { bench.override_breaker().await }
}

/// Boots a card that is free to heat, with its breaker out of the way. Firmware restarts its gauges as
/// it boots, so their averages start from the thermistors as they are now, which saves waiting.
pub(super) async fn boot_free_to_heat(bench: &mut Bench) -> Outcome {
    override_unless_flight(bench).await?;
    keep_awake(bench).await?;
    bench.power_cycle().await?;
    ensure_charge(bench).await
}

/// From a fresh boot to steady heating.
pub(super) async fn start_heating(bench: &mut Bench) -> Outcome {
    let cold = bench.figure("HEAT-1.cold")?;
    bench.step(format!("Booted with both packs at {cold}"));
    set_both(bench, cold).await?;
    boot_free_to_heat(bench).await?;
    expect_heat(bench, true).await
}

/// Waits for the firmware to switch the heaters on, or off.
pub(super) async fn expect_heat(bench: &mut Bench, on: bool) -> Outcome {
    bench.expect_level(Signal::Heater, on, bench.figure_time("HEAT-1.patience")?).await
}

/// Checks that the heaters come on, or go off, and returns whether they did.
pub(super) async fn check_heat(
    bench: &mut Bench,
    on: bool,
    name: &str,
    limit: &str,
) -> Outcome<bool> {
    let switched =
        reaches(bench, Signal::Heater, on, bench.figure_time("HEAT-1.patience")?).await?;
    bench.check(name, Reading::yes_no(switched), limit).map(|_| switched)
}

/// Waits for a pack to report an average that calls for heat.
pub(super) async fn await_cold(bench: &mut Bench, pack: Pack) -> Outcome {
    let (start, patience) =
        (bench.limit_max::<Celsius>("HEAT-1.start")?, bench.figure_time("HEAT-1.patience")?);
    let is_cold = |average| average <= start;
    bench
        .await_reported(pack, reported::AVERAGE_TEMPERATURE, patience, "a cold average", is_cold)
        .await
        .map(drop)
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
    let lowered = !heating && reaches(bench, Signal::Moarpwr, false, response(bench)?).await?;
    let requirement = limit.split('.').next().unwrap_or(limit);
    let name = "moarpwr.low_after_stop";
    bench.check(name, Reading::yes_no(lowered), &format!("{requirement}.moarpwr_falls"))?;
    Ok(time)
}
