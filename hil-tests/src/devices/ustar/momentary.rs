//! The momentary disconnect: IC1, its filter, and Q3.

use batt_harness::prelude::*;

use super::steps::{
    CHARGED, comparator, expect, find_threshold, find_time_constant, set_battery, settle_at, start,
};

pub async fn thresholds(bench: &mut Bench) -> Outcome {
    start(bench).await?;
    let cut = comparator(bench, "bus", false)?;

    bench.step("Lowered the battery until the bus went off");
    let off = find_threshold(bench, cut).await?;
    bench.check_plotted("momentary.off", off, "UST-1.off")?;
    if off.is_bound() {
        return Ok(());
    }

    bench.step("Raised the battery until the bus came back");
    let on = find_threshold(bench, cut.reversed()).await?;
    bench.check_plotted("momentary.on", on, "UST-1.on").map(drop)
}

pub async fn filter_and_delay(bench: &mut Bench) -> Outcome {
    start(bench).await?;
    let cut = comparator(bench, "bus", false)?;
    let filter = find_time_constant(bench, cut).await?;
    bench.check("momentary.filter", filter, "UST-1.filter")?;

    bench.step("Charged the battery again");
    bench.set("battery", CHARGED).await?;
    expect(bench, "bus", true).await?;
    let upper: Volts = bench.figure("UST-1.drop_from")?;
    let collapse = Search { to: bench.figure("UST-1.drop_to")?, ..cut };
    bench.step(format!("Stepped the battery from {upper} to {}", collapse.to));
    settle_at(bench, upper).await?;
    collapse.check_delay(bench, set_battery, "momentary.delay", "UST-1.delay").await?;
    Ok(())
}

/// The fixture plays three tired cells. Under load they sag past one threshold, and at rest they are
/// over the other.
pub async fn oscillation(bench: &mut Bench) -> Outcome {
    let at_rest: Volts = bench.figure("UST-5.battery")?;
    let resistance: Ohms = bench.figure("UST-5.resistance")?;
    let load: Amps = bench.figure("UST-5.load")?;
    start(bench).await?;
    settle_at(bench, at_rest).await?;

    bench.step(format!("Loaded a battery of {at_rest} and {resistance} with {load}"));
    bench.begin_plot("The battery under a steady load");
    let began = bench.set("load", load).await?;
    while bench.since(began) < bench.figure_time("UST-5.watch")? {
        let drawn = bench.measure::<Amps>("battery_current").await?.value;
        let voltage = at_rest - volts(resistance.value() * drawn.value().max(0.0));
        bench.set("battery", voltage).await?;
        bench.plot("battery", voltage);
        bench.wait(Duration::from_millis(200)).await?;
    }
    bench.check_edges(began, bench.signal("bus")?, false, "bus.cutoffs", "UST-5.cutoffs").await?;
    Ok(())
}
