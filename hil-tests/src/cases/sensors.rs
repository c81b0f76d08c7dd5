//! What the gauges do that never reaches CAN, seen through the fixture's tap.

use std::ops::RangeInclusive;

use batt_harness::prelude::*;

use super::outage::settle;
use super::pace::{keep_awake, within};
use super::registers::{CURRENT, DIE_TEMP, TEMP1, TEMP2, as_amps, as_celsius};

/// Firmware configures the gauges, and is then kept off their buses for the rest of the test.
async fn take_over(bench: &mut Bench) -> Outcome {
    bench.await_telemetry().await?;
    bench.halt_for_gauges().await
}

async fn temperature(bench: &mut Bench, pack: Pack, register: u16) -> Outcome<Reading<Celsius>> {
    Ok(Reading::exact(celsius(as_celsius(bench.read_gauge(pack, register).await?))))
}

/// Each thermistor reaches its own register, cold and hot, and the die reads a bench's temperature.
pub(super) async fn temperatures(bench: &mut Bench) -> Outcome {
    keep_awake(bench).await?;
    take_over(bench).await?;
    let error = bench.figure("TLM-1.thermistor_error")?;
    for (name, settings) in
        [("first", [-10.0, 44.0, 12.0, 2.0]), ("second", [44.0, -10.0, 2.0, 55.0])]
    {
        bench.step("Gave each thermistor a temperature of its own, and restarted the gauges");
        for (cell, setting) in Cell::ALL.into_iter().zip(settings) {
            bench.set_thermistor(cell, Thermistor::At(celsius(setting))).await?;
        }
        bench.restart_gauges().await?;
        bench.wait(bench.figure_time("GAU-3.conversion")?).await?;
        for (cell, setting) in Cell::ALL.into_iter().zip(settings) {
            let read = temperature(bench, cell.pack(), if cell.is_lower() { TEMP1 } else { TEMP2 })
                .await?;
            let error = read - Reading::new(celsius(setting), error);
            bench.check(
                cell.key(&format!("{name}_temperature_error")),
                error,
                "GAU-3.thermistor",
            )?;
        }
    }
    for pack in Pack::ALL {
        let die = temperature(bench, pack, DIE_TEMP).await?;
        bench.check(pack.key("die_temperature"), die, "GAU-3.die")?;
    }
    Ok(())
}

/// What passes the gauge's shunt and does not enter the lower cell.
async fn bleed(bench: &mut Bench, pack: Pack) -> Outcome<Reading<Amps>> {
    let shunt = Reading::exact(amps(as_amps(bench.read_gauge(pack, CURRENT).await?)));
    Ok(shunt - bench.pack_current(pack).await?)
}

/// Near the end of a charge, the gauge bleeds a lower cell that is well above its sibling, and only then.
/// The fixture has no ammeter on an upper cell, so that one's switch is not seen.
pub(super) async fn balancing(bench: &mut Bench, pack: Pack) -> Outcome {
    let (full, patience) =
        (bench.figure::<Volts>("GAU-4.full")?, bench.figure_time("GAU-4.patience")?);
    bench.step(format!(
        "Trickled charge into {pack} alone, with its gauge restarted at {full} a cell"
    ));
    take_over(bench).await?;
    bench.drive(ControlPin::ChargeDisable(pack.other()), true).await?;
    bench.set_cells(Cells::all(full)).await?;
    let own = bench.supply_current().await?.value;
    bench.charge_at(own + bench.figure("GAU-4.trickle")?).await?;
    settle(bench).await?;
    bench.restart_gauges().await?;

    let apart: Volts = bench.figure("GAU-4.apart")?;
    for (name, upper, bleeds) in [
        ("level", full, false),
        ("lower_is_high", full - apart, true),
        ("level_again", full, false),
    ] {
        bench.step(format!("Held {} at {full} and {} at {upper}", pack.lower(), pack.upper()));
        let cells =
            Cells::all((full + upper) / 2.0).with(pack.lower(), full).with(pack.upper(), upper);
        bench.set_cells(cells).await?;
        bench.wait(bench.figure_time("GAU-1.task")?).await?;
        let limit = if bleeds { "GAU-4.bleed" } else { "GAU-4.no_bleed" };
        // A gauge that has just restarted reads no current, which looks like a negative bleed.
        let due: RangeInclusive<Amps> = bench.limit_min(limit)?..=bench.limit_max(limit)?;
        within(bench, patience, async |bench| Ok(due.contains(&bleed(bench, pack).await?.value)))
            .await?;
        let current = bleed(bench, pack).await?;
        bench.check(pack.key(&format!("bleed_when_{name}")), current, limit)?;
    }
    Ok(())
}
