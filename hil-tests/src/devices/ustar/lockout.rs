//! What starts a lockout: the comparator, its filter, and the two timers' charging.

use batt_harness::prelude::*;

use super::steps::{
    CHARGED, comparator, expect, find_threshold, find_time_constant, release_timers, start,
};

pub async fn threshold(bench: &mut Bench) -> Outcome {
    start(bench).await?;
    bench.step("Lowered the battery until the lockout's comparator switched");
    let threshold = find_threshold(bench, comparator(bench, "battery_low", true)?).await?;
    bench.check_plotted("lockout.threshold", threshold, "UST-2.threshold").map(drop)
}

pub async fn filter_and_delay(bench: &mut Bench) -> Outcome {
    start(bench).await?;
    let filter = find_time_constant(bench, comparator(bench, "battery_low", true)?).await?;
    bench.check("lockout.filter", filter, "UST-2.filter")?;

    dip(bench).await?;
    lock_out(bench).await?;
    // The bus must come back once the timers are empty.
    start(bench).await
}

/// The dip is timed from the comparator's edge, since a shorter one would end in the filter.
async fn dip(bench: &mut Bench) -> Outcome {
    let low: Volts = bench.figure("UST-2.low")?;
    let share = bench.figure::<Percent>("UST-2.dip")?.fraction();
    let length = bench.limit_min::<Seconds>("UST-2.delay")? * share;
    start(bench).await?;
    release_timers(bench).await?;

    bench.step(format!(
        "Dipped the battery to {low}, until the comparator had seen it for {length}"
    ));
    let dipped = bench.set("battery", low).await?;
    expect(bench, "battery_low", true).await?;
    bench.wait(length.into()).await?;
    bench.set("battery", CHARGED).await?;
    bench.wait(bench.figure_time("UST-1.patience")?).await?;
    let lockout = bench.signal("lockout")?;
    bench.check_edges(dipped, lockout, true, "lockout.trips_on_a_dip", "UST-2.wrong").await?;
    Ok(())
}

async fn lock_out(bench: &mut Bench) -> Outcome {
    let (low, patience) =
        (bench.figure::<Volts>("UST-2.low")?, bench.figure_time("UST-1.patience")?);
    start(bench).await?;
    release_timers(bench).await?;

    bench.step(format!("Held the battery at {low}"));
    let lowered = bench.set("battery", low).await?;
    let seen = bench.wait_for_edge(lowered, bench.signal("battery_low")?, true, patience).await?;
    let locked = bench.wait_for_edge(lowered, bench.signal("lockout")?, true, patience * 2).await?;
    let (Some(seen), Some(locked)) = (seen, locked) else {
        return Err(Stop::fail("battery_low and then lockout to come on", "one stay off"));
    };
    bench.check("lockout.delay", locked.after_edge(&seen), "UST-2.delay")?;

    bench.step("Gave a locked-out board a charged battery");
    expect(bench, "bus", false).await?;
    let charged = bench.set("battery", CHARGED).await?;
    bench.wait(bench.figure_time("UST-2.hold")?).await?;
    let bus = bench.signal("bus")?;
    bench.check_edges(charged, bus, true, "lockout.reconnections", "UST-2.wrong").await?;
    Ok(())
}
