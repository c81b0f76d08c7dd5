//! The uStar battery board: its momentary disconnect, its lockout, and what they cost.

use batt_harness::prelude::*;
use batt_harness::{Device, Terminal};

pub(crate) static USTAR: Device = Device::new(
    "ustar",
    "uStar battery board",
    TERMINALS,
    include_str!("../../ustar-limits.toml"),
    cases,
);

const TERMINALS: &[Terminal] = &[
    // On, it empties both timing capacitors, which would otherwise hold a rig for hours after each trip.
    Terminal::output("empty_timers", Unit::Count, [0.0, 0.0, 1.0], "hold.gauge1"),
    Terminal::output("battery", Unit::Volt, [0.0, 3.8, 4.4], "cell1"),
    Terminal::output("load", Unit::Ampere, [0.0, 0.0, 0.3], "load.vbusp"),
    Terminal::input("battery_voltage", Unit::Volt, "cell1.v"),
    Terminal::input("battery_current", Unit::Ampere, "-pack1.i"),
    Terminal::signal("bus", "vbusp"),
    // The outputs of SMITT1 and SMITT2. The momentary disconnect hides both from the bus.
    Terminal::signal("battery_low", "moarpwr"),
    Terminal::signal("lockout", "heater"),
];

const CHARGED: Volts = volts(3.8);

fn cases() -> Vec<Case> {
    vec![
        Case::new("ustar::momentary", &["UST-1"], &[Need::GaugeTap], momentary),
        Case::new("ustar::lockout", &["UST-2"], &[Need::GaugeTap], lockout),
        Case::new("ustar::first_connect", &["UST-3", "UST-6"], &[Need::GaugeTap], first_connect),
        Case::new("ustar::idle", &["UST-4"], &[Need::GaugeTap], idle),
        Case::new("ustar::oscillation", &["UST-5"], &[Need::GaugeTap, Need::Load], oscillation),
    ]
}

async fn set_battery(bench: &mut Bench, voltage: Volts) -> Outcome<(Mark, Reading<Volts>)> {
    Ok((bench.set("battery", voltage).await?, bench.measure("battery_voltage").await?))
}

/// A running board, with its timers held empty.
async fn start(bench: &mut Bench) -> Outcome {
    bench.step("Connected a charged battery, with the timers held empty");
    bench.set("empty_timers", count(1.0)).await?;
    bench.set("battery", CHARGED).await?;
    bench.wait(bench.figure_time("UST-1.start_up")?).await?;
    bench.expect_level(bench.signal("bus")?, true, bench.figure_time("UST-1.start_up")?).await
}

fn comparator(bench: &Bench, terminal: &str, on: bool) -> Outcome<Search<Volts>> {
    let signal = bench.signal(terminal)?;
    Ok(Search {
        signal,
        on,
        from: CHARGED,
        to: volts(2.7),
        resolution: millivolts(0.5),
        patience: bench.figure_time("UST-1.patience")?,
    })
}

async fn momentary(bench: &mut Bench) -> Outcome {
    start(bench).await?;
    let cut = comparator(bench, "bus", false)?;
    bench.step("Stepped the battery down");
    cut.check_delay(bench, set_battery, "momentary.delay", "UST-1.delay").await?;
    bench.step("Lowered the battery until the bus went off");
    if cut.check_threshold(bench, set_battery, "momentary.off", "UST-1.off").await? {
        bench.step("Raised the battery until the bus came back");
        cut.reversed().check_threshold(bench, set_battery, "momentary.on", "UST-1.on").await?;
    }
    Ok(())
}

async fn lockout(bench: &mut Bench) -> Outcome {
    start(bench).await?;
    bench.step("Lowered the battery until the lockout's comparator switched");
    let low = comparator(bench, "battery_low", true)?;
    low.check_threshold(bench, set_battery, "lockout.threshold", "UST-2.threshold").await?;

    let lockout = Search { to: bench.figure("UST-2.low")?, ..comparator(bench, "lockout", true)? };
    let release_timers = async |bench: &mut Bench| {
        bench.set("empty_timers", count(1.0)).await?;
        set_battery(bench, CHARGED).await?;
        bench.wait(bench.figure_time("UST-1.start_up")?).await?;
        bench.set("empty_timers", count(0.0)).await
    };

    let dip = bench.limit_min::<Seconds>("UST-2.delay")?
        * bench.figure::<Percent>("UST-2.dip")?.fraction();
    bench.step(format!("Dipped the battery to {} for {dip}", lockout.to));
    release_timers(bench).await?;
    let dipped = bench.pulse("battery", lockout.to, dip.into()).await?;
    bench.wait(bench.figure_time("UST-1.start_up")?).await?;
    lockout.check_trips(bench, dipped, "lockout.trips_on_a_dip", "UST-2.wrong").await?;

    bench.step(format!("Held the battery at {}", lockout.to));
    release_timers(bench).await?;
    lockout.check_delay(bench, set_battery, "lockout.delay", "UST-2.delay").await?;
    bench.step("Gave a locked-out board a charged battery");
    let bus = Search { to: lockout.to, ..comparator(bench, "bus", false)? };
    bus.check_latch(
        bench,
        set_battery,
        bench.figure_time("UST-2.hold")?,
        "lockout.reconnections",
        "UST-2.wrong",
    )
    .await
    .map(drop)
}

/// The two phases of the lockout show only in the board's own current, as two ramps.
async fn first_connect(bench: &mut Bench) -> Outcome {
    let step = bench.figure_time("UST-3.sample")?;
    let bus = bench.signal("bus")?;
    bench.step("Connected a charged battery to a board with empty timers");
    bench.set("empty_timers", count(1.0)).await?;
    bench.wait(bench.figure_time("UST-1.start_up")?).await?;
    bench.set("empty_timers", count(0.0)).await?;
    let connected = bench.set("battery", CHARGED).await?;
    bench.expect_level(bus, true, step).await?;
    let on_time =
        bench.delay_until(connected, bus, false, bench.figure_time("UST-1.patience")?).await?;
    if !bench.check("first_connect.on_time", on_time, "UST-3.on_time")? {
        return Ok(());
    }

    bench.step("Followed the board's current until the bus came back");
    bench.begin_plot("The board's own current in the lockout");
    let longest = bench.limit_max::<Seconds>("UST-3.total")?
        * bench.figure::<Percent>("UST-3.patience")?.fraction();
    let (began, mut charge) = (bench.mark().await?, Reading::exact(milliamp_hours(0.0)));
    let mut samples = Vec::<(Reading<Seconds>, Reading<Amps>)>::new();
    loop {
        let (current, time) =
            (bench.measure::<Amps>("battery_current").await?, bench.mark().await?.after(began));
        if bench.is_on(bus).await? || time.value > longest {
            break;
        }
        if samples.len().is_multiple_of(3) {
            bench.plot("current", current.value);
        }
        let hours =
            samples.last().map_or(0.0, |(then, _)| (time.value - then.value).value() / 3600.0);
        charge = charge + current.convert(milliamp_hours(1e3 * hours));
        samples.push((time, current));
        bench.wait(step).await?;
    }
    let total = bench.delay_until(began, bus, true, step).await?;
    let total = if total.is_bound() { Reading::exact(longest).or_more() } else { total };
    bench.check("first_connect.total", total, "UST-3.total")?;
    let charge = if total.is_bound() { charge.or_more() } else { charge };
    bench.check("lockout.charge", charge, "UST-6.charge")?;

    let share = bench.figure::<Percent>("UST-3.fall")?.fraction();
    let fall = samples.windows(2).find(|pair| pair[1].1.value < pair[0].1.value * share);
    let (Some(&[before, after]), Some(&(_, last))) = (fall, samples.last()) else {
        return Err(Stop::fail("the current to fall between two ramps", "no fall"));
    };
    let phase1 = Reading::between(before.0, after.0);
    bench.check("first_connect.phase1", phase1, "UST-3.phase1")?;
    bench.check("first_connect.phase2", total - phase1, "UST-3.phase2")?;
    bench.check("ramp.start", samples[0].1, "UST-3.start")?;
    let midway =
        samples.iter().rfind(|(time, _)| time.value <= phase1.value / 2.0).unwrap_or(&before);
    bench.check("ramp.midway", midway.1, "UST-3.midway")?;
    bench.check("ramp.peak", before.1, "UST-3.peak")?;
    bench.check("ramp.second_start", after.1, "UST-3.second_start")?;
    bench.check("ramp.second_peak", last, "UST-3.peak").map(drop)
}

async fn idle(bench: &mut Bench) -> Outcome {
    start(bench).await?;
    bench.set("empty_timers", count(0.0)).await?;
    bench.wait(bench.figure_time("UST-4.settling")?).await?;
    let current = bench.measure::<Amps>("battery_current").await?;
    bench.check("idle.current", current, "UST-4.idle").map(drop)
}

/// The fixture plays three tired cells. Under load they sag past one threshold, and at rest they are
/// over the other.
async fn oscillation(bench: &mut Bench) -> Outcome {
    let at_rest: Volts = bench.figure("UST-5.battery")?;
    let resistance: Ohms = bench.figure("UST-5.resistance")?;
    let load: Amps = bench.figure("UST-5.load")?;
    start(bench).await?;
    bench.step(format!("Loaded a battery of {at_rest} and {resistance} with {load}"));
    bench.begin_plot("The battery under a steady load");
    let began = bench.set("load", load).await?;
    while bench.since(began) < bench.figure_time("UST-5.watch")? {
        let drawn = bench.measure::<Amps>("battery_current").await?.value;
        let voltage = at_rest - volts(resistance.value() * drawn.value().max(0.0));
        bench.set("battery", voltage).await?;
        bench.plot("battery", voltage);
        bench.wait(Duration::from_millis(40)).await?;
    }
    bench
        .check_edges(began, bench.signal("bus")?, false, "bus.cutoffs_in_10_s", "UST-5.cutoffs")
        .await
        .map(drop)
}
