//! What the heaters do when a gauge or a thermistor fails.

use batt_harness::prelude::*;

use super::thermal::{check_heat_stops, ensure_charge, start_heating};

async fn check_fails_safe(bench: &mut Bench, since: Mark) -> Outcome {
    check_heat_stops(bench, since, "HEAT-4.stop").await?;
    check_heartbeats(bench, since).await
}

pub(super) async fn check_heartbeats(bench: &mut Bench, since: Mark) -> Outcome {
    let silence = bench.longest_silence(since).await?;
    bench.check("heartbeat.longest_gap", silence, "HEAT-4.silence").map(drop)
}

/// Heat stops when a gauge does not acknowledge, which it cannot once its cells are gone.
pub(super) async fn gauge_absent(bench: &mut Bench, pack: Pack) -> Outcome {
    start_heating(bench).await?;
    bench.step(format!("Unpowered {pack}'s gauge while heating"));
    let removed = bench.remove_cells(pack, Cells::all(Bench::NOMINAL)).await?;
    check_fails_safe(bench, removed).await
}

/// Heat stops when a gauge's bus hangs.
pub(super) async fn gauge_stuck(bench: &mut Bench, pack: Pack) -> Outcome {
    start_heating(bench).await?;
    bench.step(format!("Held {pack}'s gauge bus low while heating"));
    let held = bench.hold_gauge_bus(pack, true).await?;
    check_fails_safe(bench, held).await
}

/// A broken Temp1 shows in telemetry, a broken Temp2 does not disturb it, and the rest carries on.
pub(super) async fn thermistor_fault(bench: &mut Bench, cell: Cell) -> Outcome {
    let pack = cell.pack();
    bench.override_breaker().await?;
    ensure_charge(bench).await?;
    let began = bench.mark().await?;
    for (state, name) in [(Thermistor::Open, "open"), (Thermistor::Short, "short")] {
        bench.step(format!("Made the thermistor on {cell} {name}"));
        let broken = bench.set_thermistor(cell, state).await?;
        let watch = if state == Thermistor::Open { "HEAT-1.watch" } else { "HEAT-5.short_watch" };
        bench.wait(bench.figure_time(watch)?).await?;
        let own =
            if cell.is_lower() { format!("HEAT-5.{name}") } else { "HEAT-5.unaffected".into() };
        for (pack, limit) in [(pack, own.as_str()), (pack.other(), "HEAT-5.unaffected")] {
            let temperature = bench.reported(pack, reported::TEMPERATURE).await?;
            bench.check(
                pack.key(&format!("temperature_when_{name}")),
                Reading::exact(temperature),
                limit,
            )?;
        }
        if state == Thermistor::Open {
            bench
                .check_edges(
                    broken,
                    Signal::Heater,
                    true,
                    "heater.starts_when_open",
                    "HEAT-5.false_heat",
                )
                .await?;
        }
    }
    let silence = bench.longest_silence(began).await?;
    bench.check("heartbeat.longest_gap", silence, "HEAT-5.silence").map(drop)
}
