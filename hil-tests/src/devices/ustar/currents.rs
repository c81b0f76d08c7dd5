//! What the battery gives: with no load, through each FET, and when it is flat.

use batt_harness::prelude::*;

use super::steps::{
    CHARGED, EXHAUSTED, comparator, expect, hold_timers_empty, release_timers, set_battery,
    settle_at, start,
};

/// Too little for the regulator.
const FLAT: Volts = volts(2.0);

pub async fn idle(bench: &mut Bench) -> Outcome {
    start(bench).await?;
    release_timers(bench).await?;
    bench.wait(bench.figure_time("UST-4.settling")?).await?;
    let current = bench.measure::<Amps>("battery_current").await?;
    bench.check("idle.current", current, "UST-4.idle").map(drop)
}

/// The two FETs are in series, so each is tried while the other conducts.
pub async fn loaded(bench: &mut Bench) -> Outcome {
    let load: Amps = bench.figure("UST-5.load")?;
    start(bench).await?;
    let idle = bench.measure::<Amps>("battery_current").await?;
    let check_carried = async |bench: &mut Bench, name: &str| {
        let drawn = bench.measure::<Amps>("battery_current").await?;
        bench.check(name, drawn - idle - Reading::exact(load), "UST-1.carried")
    };

    bench.step(format!("Loaded the bus with {load}"));
    bench.set("load", load).await?;
    check_carried(bench, "load.error").await?;

    bench.step(format!("Lowered the loaded battery to {EXHAUSTED}"));
    bench.set("battery", EXHAUSTED).await?;
    expect(bench, "bus", false).await?;
    let drawn = bench.measure::<Amps>("battery_current").await?;
    bench.check("momentary.current_when_cut", drawn, "UST-1.when_cut")?;
    start(bench).await?;
    check_carried(bench, "load.error_after_cut").await?;

    bench.step("Locked the loaded bus out, and charged the battery again");
    release_timers(bench).await?;
    bench.set("battery", EXHAUSTED).await?;
    expect(bench, "lockout", true).await?;
    bench.set("battery", CHARGED).await?;
    bench.wait(bench.figure_time("UST-1.patience")?).await?;
    let drawn = bench.measure::<Amps>("battery_current").await?;
    bench.check("lockout.current_when_cut", drawn, "UST-2.when_cut")?;
    start(bench).await?;
    check_carried(bench, "load.error_after_lockout").await.map(drop)
}

/// SMITT1 runs from the regulator, so on a low battery its output shows that the regulator has started.
pub async fn flat_battery(bench: &mut Bench) -> Outcome {
    bench.step(format!("Connected a battery of {FLAT}"));
    hold_timers_empty(bench).await?;
    let began = bench.mark().await?;
    settle_at(bench, FLAT).await?;
    let current = bench.measure::<Amps>("battery_current").await?;
    bench.check("flat.current", current, "UST-8.current")?;

    bench.step("Raised the battery until the regulator started");
    let starts = Search { from: FLAT, ..comparator(bench, "battery_low", true)? };
    starts.check_threshold(bench, set_battery, "regulator.start", "UST-8.start").await?;
    bench.check_edges(began, bench.signal("bus")?, true, "flat.connections", "UST-8.wrong").await?;

    start(bench).await?;
    bench.step(format!("Dropped a running board's battery to {FLAT}"));
    settle_at(bench, FLAT).await?;
    expect(bench, "bus", false).await?;
    let current = bench.measure::<Amps>("battery_current").await?;
    bench.check("flat.current_after_running", current, "UST-8.current").map(drop)
}
