//! Two whole lockouts: the one at first connection, and the shorter one after a low battery.

use batt_harness::prelude::*;

use super::steps::{CHARGED, expect, hold_timers_empty, release_timers, settle_at, start};

/// The time into the lockout, and the board's own current then.
type Sample = (Reading<Seconds>, Reading<Amps>);

pub async fn first_connect(bench: &mut Bench) -> Outcome {
    bench.step("Emptied every capacitor");
    hold_timers_empty(bench).await?;
    settle_at(bench, volts(0.0)).await?;
    release_timers(bench).await?;

    bench.step("Connected a charged battery");
    let patience = bench.figure_time("UST-1.patience")?;
    let connected = bench.set("battery", CHARGED).await?;
    let delay = bench.delay_until(connected, bench.signal("lockout")?, true, patience).await?;
    let locked = bench.mark().await?;
    bench.check("first_connect.delay", delay, "UST-3.delay")?;
    if delay.is_bound() {
        return Ok(());
    }
    let low = bench.delay_until(connected, bench.signal("battery_low")?, false, patience).await?;
    bench.check("first_connect.looks_low", low, "UST-3.looks_low")?;
    let on_time = match bench.edges(connected, bench.signal("bus")?).await?[..] {
        [on, off, ..] => off.after_edge(&on),
        _ => Reading::exact(seconds(0.0)),
    };
    bench.check("first_connect.on_time", on_time, "UST-3.on_time")?;

    bench.step("Followed the board's current until the bus came back");
    let samples = follow_current(bench, locked).await?;
    let total = bench.delay_until(locked, bench.signal("bus")?, true, longest(bench)?).await?;
    bench.check("first_connect.total", total, "UST-3.total")?;
    let charge = if total.is_bound() { charge(&samples).or_more() } else { charge(&samples) };
    bench.check("lockout.charge", charge, "UST-6.charge")?;
    check_ramps(bench, &samples, total)?;
    if total.is_bound() {
        return Ok(());
    }

    bench.step("Let the board idle after its lockout");
    bench.wait(bench.figure_time("UST-4.settling")?).await?;
    let current = bench.measure::<Amps>("battery_current").await?;
    bench.check("idle.current_after_lockout", current, "UST-4.idle")?;

    after_a_low_battery(bench, total).await
}

/// The battery recovers as soon as the bus is locked out, so C1 charges for less long.
async fn after_a_low_battery(bench: &mut Bench, at_first: Reading<Seconds>) -> Outcome {
    let low: Volts = bench.figure("UST-2.low")?;
    start(bench).await?;
    release_timers(bench).await?;

    bench.step(format!("Held the battery at {low} until the lockout, and then let it recover"));
    bench.set("battery", low).await?;
    expect(bench, "lockout", true).await?;
    let locked = bench.set("battery", CHARGED).await?;
    let total = bench.delay_until(locked, bench.signal("bus")?, true, longest(bench)?).await?;
    bench.check("low_battery.total", total, "UST-7.total")?;
    bench.check("low_battery.shorter_by", at_first - total, "UST-7.shorter_by").map(drop)
}

fn longest(bench: &Bench) -> Outcome<Duration> {
    let share = bench.figure::<Percent>("UST-3.patience")?.fraction();
    Ok((bench.limit_max::<Seconds>("UST-3.total")? * share).into())
}

async fn follow_current(bench: &mut Bench, locked: Mark) -> Outcome<Vec<Sample>> {
    bench.begin_plot("The board's own current in the lockout");
    let mut samples = Vec::new();
    loop {
        let current = bench.measure::<Amps>("battery_current").await?;
        let time = bench.mark().await?.after(locked);
        if bench.is_on(bench.signal("bus")?).await? || time.value > longest(bench)?.into() {
            return Ok(samples);
        }
        if samples.len().is_multiple_of(3) {
            bench.plot("current", current.value);
        }
        samples.push((time, current));
        bench.wait(bench.figure_time("UST-3.sample")?).await?;
    }
}

fn charge(samples: &[Sample]) -> Reading<MilliampHours> {
    samples.windows(2).fold(Reading::exact(milliamp_hours(0.0)), |charge, pair| {
        let hours = (pair[1].0.value - pair[0].0.value).value() / 3600.0;
        charge + pair[1].1.convert(milliamp_hours(1e3 * hours))
    })
}

/// The two phases of the lockout show only in the board's own current, as two ramps.
fn check_ramps(bench: &mut Bench, samples: &[Sample], total: Reading<Seconds>) -> Outcome {
    let share = bench.figure::<Percent>("UST-3.fall")?.fraction();
    let fall = samples.windows(2).position(|pair| pair[1].1.value < pair[0].1.value * share);
    let Some(fall) = fall else {
        return Err(Stop::fail("the current to fall between two ramps", "no fall"));
    };
    let (first, second) = samples.split_at(fall + 1);
    let phase1 = Reading::between(first[fall].0, second[0].0);
    bench.check("first_connect.phase1", phase1, "UST-3.phase1")?;
    bench.check("first_connect.phase2", total - phase1, "UST-3.phase2")?;
    bench.check("ramp.start", first[0].1, "UST-3.start")?;
    bench.check("ramp.midway", first[first.len() / 2].1, "UST-3.midway")?;
    bench.check("ramp.peak", first[fall].1, "UST-3.peak")?;
    bench.check("ramp.second_start", second[0].1, "UST-3.second_start")?;
    bench.check("ramp.second_midway", second[second.len() / 2].1, "UST-3.second_midway")?;
    bench.check("ramp.second_peak", second[second.len() - 1].1, "UST-3.peak").map(drop)
}
