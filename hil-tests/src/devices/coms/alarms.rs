//! Where the two alarms come: at rest, in the bypass setting, and with current flowing.

use batt_harness::prelude::*;

use super::equations::{NEW, open_circuit};
use super::steps::{BYPASSED, Battery, NORMAL, OVER, Trigger, UNDER};

async fn check_at_rest(
    bench: &mut Bench,
    battery: Battery,
    name: &str,
    requirement: &str,
) -> Outcome {
    for alarm in [UNDER, OVER] {
        let found = battery.trigger(bench, alarm, amps(0.0)).await?.terminals;
        let limit = format!("{requirement}.{}", alarm.name);
        bench.check_plotted(format!("{name}.{}", alarm.name), found, &limit)?;
    }
    Ok(())
}

pub async fn thresholds(bench: &mut Bench) -> Outcome {
    check_at_rest(bench, NORMAL, "alarm", "COMS-1").await
}

pub async fn bypass(bench: &mut Bench) -> Outcome {
    check_at_rest(bench, BYPASSED, "bypass", "COMS-3").await?;
    let back = NORMAL.trigger(bench, UNDER, amps(0.0)).await?.terminals;
    bench.check_plotted("bypass.under_once_undone", back, "COMS-3.under").map(drop)
}

/// Raises each alarm and ends it, and sees that the other does not come even for a moment.
async fn check_separate(bench: &mut Bench, battery: Battery, name: &str, limit: &str) -> Outcome {
    battery.start(bench, amps(0.0)).await?;
    battery.recover(bench).await?;
    for (alarm, other) in [(UNDER, OVER), (OVER, UNDER)] {
        bench.step(format!("Held the battery at {} a cell, and let it recover", alarm.beyond));
        let (began, raised) = (bench.mark().await?, alarm.comparator(bench)?);
        battery.apply(bench, alarm.beyond).await?;
        bench.expect_level(raised.signal, true, raised.patience).await?;
        battery.recover(bench).await?;
        let name = format!("{name}.{}_raises_the_other", alarm.name);
        bench.check_edges(began, bench.signal(other.terminal)?, true, name, limit).await?;
    }
    Ok(())
}

pub async fn separate(bench: &mut Bench) -> Outcome {
    check_separate(bench, NORMAL, "alarm", "COMS-1.wrong").await
}

pub async fn separate_in_bypass(bench: &mut Bench) -> Outcome {
    check_separate(bench, BYPASSED, "bypass", "COMS-3.wrong").await
}

/// How far a trigger moves with the current, as the resistance of ten modules.
fn slope(at_rest: Trigger, loaded: Trigger) -> Option<Reading<Ohms>> {
    let moved = |trigger: Trigger| (!trigger.terminals.is_bound()).then_some(trigger.terminals);
    let sag = (moved(at_rest)? - moved(loaded)?) * NORMAL.modules;
    Some(sag / (loaded.discharge - at_rest.discharge))
}

/// With current flowing, each alarm must still come at the same state of charge.
pub async fn compensation(bench: &mut Bench, battery: Battery) -> Outcome {
    let temperature: Celsius = bench.figure("COMS-2.temperature")?;
    let behind = |trigger| open_circuit(trigger, temperature, NEW);

    let at_rest = battery.trigger(bench, UNDER, amps(0.0)).await?;
    bench.check("open_circuit.under_at_rest", behind(at_rest), "COMS-2.under")?;
    let loaded = battery.trigger(bench, UNDER, bench.figure("COMS-2.discharge")?).await?;
    bench.check("open_circuit.under_at_110_a", behind(loaded), "COMS-2.under")?;
    if let Some(slope) = slope(at_rest, loaded) {
        bench.check("compensation", slope, "COMS-2.slope")?;
    }

    let at_rest = battery.trigger(bench, OVER, amps(0.0)).await?;
    bench.check("open_circuit.over_at_rest", behind(at_rest), "COMS-2.over")?;
    let charging = battery.trigger(bench, OVER, -bench.figure::<Amps>("COMS-2.charge")?).await?;
    bench.check("open_circuit.over_charging_at_40_a", behind(charging), "COMS-2.over")?;
    bench.check("terminals.over_charging_at_40_a", charging.terminals, "COMS-2.critical")?;
    if let Some(slope) = slope(at_rest, charging) {
        bench.check("compensation_in_a_charge", slope, "COMS-2.charge_slope")?;
    }
    Ok(())
}
