//! What the heaters do when a cell, a gauge or a thermistor fails.

use batt_harness::prelude::*;

use super::thermal::{WATCH, check_heat_stops, chill, ensure_charge, start_heating};

async fn check_fails_safe(bench: &mut Bench, since: Mark) -> Outcome {
    check_heat_stops(bench, since, "HEAT-4.stop").await?;
    let silence = bench.longest_silence(since).await?;
    bench.check("heartbeat.longest_gap", silence, "HEAT-4.silence").map(drop)
}

/// Heat stops when a cell falls under 2850 mV.
pub(super) async fn low_cell(bench: &mut Bench, cell: Cell) -> Outcome {
    let level = Cells::all(volts(3.40));
    bench.override_breaker().await?;
    ensure_charge(bench).await?;
    // Starting from just above keeps the gauge's averaging out of the time, and shows that it is this
    // threshold that stops the heat.
    let lowered = bench.set_cells(level.tilted(cell, volts(2.95))).await?;
    chill(bench).await?;
    bench.step(format!("Held {cell} at 2.95 V while heating"));
    bench.wait(Duration::from_secs(8).saturating_sub(bench.since(lowered))).await?;
    bench.expect_level(Signal::Heater, true, Duration::from_secs(5)).await?;

    bench.step(format!("Dropped {cell} to 2.80 V while heating"));
    let dropped = bench.set_cells(level.tilted(cell, volts(2.80))).await?;
    check_fails_safe(bench, dropped).await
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
        bench.wait(if state == Thermistor::Open { WATCH } else { WATCH / 2 }).await?;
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
