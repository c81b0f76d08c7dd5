//! Where the two alarms come: at rest, in the bypass setting, and with current flowing.

use batt_harness::prelude::*;

use super::equations::{NEW, open_circuit};
use super::steps::{BYPASSED, Battery, NORMAL, OVER, Trigger, UNDER};

/// Finds each alarm, and sees that the other stays off meanwhile.
async fn check_at_rest(
    bench: &mut Bench,
    battery: Battery,
    name: &str,
    requirement: &str,
) -> Outcome {
    for (alarm, other) in [(UNDER, OVER), (OVER, UNDER)] {
        battery.start(bench, amps(0.0)).await?;
        battery.recover(bench).await?;
        let began = bench.mark().await?;
        let found = battery.trigger(bench, alarm, amps(0.0)).await?.terminals;
        let name = format!("{name}.{}", alarm.name);
        bench.check_plotted(&name, found, &format!("{requirement}.{}", alarm.name))?;
        let (other, wrong) = (bench.signal(other.terminal)?, format!("{requirement}.wrong"));
        bench.check_edges(began, other, true, format!("{name}_raises_the_other"), &wrong).await?;
    }
    battery.recover(bench).await.map(drop)
}

pub async fn thresholds(bench: &mut Bench) -> Outcome {
    check_at_rest(bench, NORMAL, "alarm", "COMS-1").await
}

pub async fn bypass(bench: &mut Bench) -> Outcome {
    check_at_rest(bench, BYPASSED, "bypass", "COMS-3").await?;
    let back = NORMAL.trigger(bench, UNDER, amps(0.0)).await?.terminals;
    bench.check_plotted("bypass.under_once_undone", back, "COMS-3.under").map(drop)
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
