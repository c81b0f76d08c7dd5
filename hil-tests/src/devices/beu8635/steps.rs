//! The steps that the BEU8635-08's tests share.
//!
//! A cell 1 V from the average blows its fuse, so no test moves one by more than 0.8 V from the others.

use batt_harness::prelude::*;

use super::telemetry::{ON_A, answers};
use crate::levels::press;

pub const CELLS: std::ops::RangeInclusive<usize> = 1..=8;
pub const NOMINAL: Volts = volts(3.7);
/// Well over the latch's threshold.
pub const OVERVOLTAGE: Volts = volts(4.49);
/// Both pins of a pair of commands.
const BOTH_PINS: f64 = 3.0;

pub async fn power_up(bench: &mut Bench) -> Outcome {
    bench.step("Connected eight level cells and the 30 V, and turned the unit on");
    bench.set_nominal().await?;
    turn_on(bench).await?;
    if on_command(bench).is_some() || balances(bench).await? {
        return Ok(());
    }
    match answers(bench, ON_A).await {
        Ok(true) => return Ok(()),
        Ok(false) | Err(Stop::Skipped(_)) => {}
        Err(stop) => return Err(stop),
    }
    let why = "the unit is off or dead, and the rig file gives neither `on_commands` nor `on_relay` a channel that can be driven";
    Err(Stop::Skipped(why.into()))
}

/// The terminal that gives both ON commands, and its value for that.
fn on_command(bench: &Bench) -> Option<(&'static str, f64)> {
    let ways = [("on_commands", BOTH_PINS), ("on_relay", 1.0)];
    ways.into_iter().find(|(terminal, _)| bench.has_terminal(terminal))
}

/// Gives the 30 V, and the ON commands if the rig has them.
pub async fn turn_on(bench: &mut Bench) -> Outcome {
    bench.set("power", volts(30.0)).await?;
    bench.wait(bench.figure_time("BEU-1.start_up")?).await?;
    if let Some((terminal, pins)) = on_command(bench) {
        press(bench, terminal, pins, bench.figure_time("BEU-9.pulse")?).await?;
        bench.wait(bench.figure_time("BEU-1.start_up")?).await?;
    }
    Ok(())
}

pub async fn remove_power(bench: &mut Bench) -> Outcome {
    bench.switch_off("power").await?;
    bench.wait(bench.figure_time("BEU-1.start_up")?).await
}

/// Pulses some of the ON or the OFF commands.
pub async fn command(bench: &mut Bench, terminal: &str, pins: f64) -> Outcome {
    bench.pulse(terminal, count(pins), bench.figure_time("BEU-9.pulse")?).await?;
    bench.wait(bench.figure_time("BEU-1.start_up")?).await
}

/// Whether current flows when one cell of a level battery is raised.
pub async fn balances(bench: &mut Bench) -> Outcome<bool> {
    let least: Amps = bench.figure("BEU-6.balancing")?;
    set_cell(bench, 1, NOMINAL + bench.figure("BEU-2.deviation")?).await?;
    let current = bench.measure::<Amps>("cell1_current").await?;
    set_cell(bench, 1, NOMINAL).await?;
    Ok(-current.value > least)
}

pub async fn set_cell(
    bench: &mut Bench,
    cell: usize,
    voltage: Volts,
) -> Outcome<(Mark, Reading<Volts>)> {
    let moved = bench.set(&format!("cell{cell}"), voltage).await?;
    Ok((moved, bench.measure(&format!("cell{cell}_voltage")).await?))
}

/// `quantity` is `voltage` or `current`.
pub async fn each_cell<Q: Quantity>(bench: &mut Bench, quantity: &str) -> Outcome<Vec<Reading<Q>>> {
    let mut readings = Vec::new();
    for cell in CELLS {
        readings.push(bench.measure(&format!("cell{cell}_{quantity}")).await?);
    }
    Ok(readings)
}

pub fn mean<Q: Quantity>(readings: &[Reading<Q>]) -> Reading<Q> {
    let total = readings.iter().fold(Reading::exact(Q::from_value(0.0)), |total, &one| total + one);
    total * (readings.len() as f64).recip()
}

/// One of the three discrete outputs, and how far a cell goes to turn it on.
pub fn comparator(bench: &Bench, output: &str, to: Volts) -> Outcome<Search<Volts>> {
    Ok(Search {
        signal: bench.signal(output)?,
        on: true,
        from: NOMINAL,
        to,
        resolution: millivolts(0.5),
        patience: bench.figure_time("BEU-4.patience")?,
    })
}

/// The unit has one value for all cells. Cell 1's measurement takes its name.
pub fn on_cell(name: &str, cell: usize) -> String {
    if cell == 1 { name.to_owned() } else { format!("{name}_on_cell{cell}") }
}
