//! What is left in the battery at the undervoltage alarm.
//!
//! The bench measures the trigger. The paper's equations then give each temperature and age.

use batt_harness::prelude::*;

use super::equations::{
    CELLS_IN_PARALLEL, NEW, OLD, depth_of_discharge, energy_left, full_cell_wh, open_circuit,
};
use super::steps::{Battery, Trigger, UNDER};

const COLD: Celsius = celsius(10.0);
const WARM: Celsius = celsius(30.0);
const AUTONOMY_HOURS: f64 = 48.0;

pub async fn at_rest_and_loaded(bench: &mut Bench, battery: Battery) -> Outcome {
    let at_rest = battery.trigger(bench, UNDER, amps(0.0)).await?;
    check_energy(bench, battery, at_rest, "at_rest")?;
    let when_new = energy_left(open_circuit(at_rest, COLD, NEW), COLD, NEW);
    bench.check("energy_left.when_new_at_rest_and_10_c", when_new, "COMS-5.energy_when_new")?;

    let loaded = battery.trigger(bench, UNDER, bench.figure("COMS-2.discharge")?).await?;
    check_energy(bench, battery, loaded, "at_110_a")?;
    check_worst_cases(bench, loaded, "at_110_a")
}

pub async fn at_peak_current(bench: &mut Bench, battery: Battery) -> Outcome {
    let loaded = battery.trigger(bench, UNDER, bench.figure("COMS-6.peak")?).await?;
    check_energy(bench, battery, loaded, "at_143_a")?;
    check_worst_cases(bench, loaded, "at_143_a")
}

/// An old cell's energy with a new cell's resistance, since less resistance means a later alarm.
fn check_energy(bench: &mut Bench, battery: Battery, trigger: Trigger, name: &str) -> Outcome {
    let mut least_cell_wh = f64::INFINITY;
    for temperature in [COLD, celsius(20.0), WARM] {
        let left = energy_left(open_circuit(trigger, temperature, NEW), temperature, OLD);
        let degrees = temperature.value();
        bench.check(format!("energy_left.{name}_and_{degrees}_c"), left, "COMS-5.energy")?;
        least_cell_wh = least_cell_wh.min(left.value.fraction() * full_cell_wh(temperature));
    }
    if !trigger.terminals.is_bound() {
        let wh = least_cell_wh * CELLS_IN_PARALLEL * battery.modules;
        bench.note(format!(
            "The least of energy_left.{name} is {wh:.0} Wh, or {:.1} W for {AUTONOMY_HOURS} h",
            wh / AUTONOMY_HOURS
        ));
    }
    Ok(())
}

/// The compensation is one fixed resistance. A warm new battery has less, so its alarm is late. A
/// cold old one has more, so its alarm is early.
fn check_worst_cases(bench: &mut Bench, trigger: Trigger, name: &str) -> Outcome {
    let (latest, earliest) = (open_circuit(trigger, WARM, NEW), open_circuit(trigger, COLD, OLD));
    bench.check(format!("open_circuit.warm_and_new_{name}"), latest, "COMS-6.late")?;
    bench.check(format!("open_circuit.cold_and_old_{name}"), earliest, "COMS-6.early")?;
    let depth = depth_of_discharge(earliest);
    bench.check(format!("depth.cold_and_old_{name}"), depth, "COMS-6.eclipse").map(drop)
}
