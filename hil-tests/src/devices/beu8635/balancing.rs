//! The eight converters, which move charge between each cell and the share bus.

use batt_harness::prelude::*;

use super::steps::{CELLS, NOMINAL, OVERVOLTAGE, each_cell, mean, power_up, set_cell};

/// How far a cell is from the average. The cell is itself an eighth of that average, so it is compared
/// with the other seven, which counts its own reading's error only once.
fn deviation(cell: usize, voltages: &[Reading<Volts>]) -> Reading<Volts> {
    let mut others = voltages.to_vec();
    let own = others.remove(cell - 1);
    (own - mean(&others)) * (7.0 / 8.0)
}

/// Moves one cell away from the others and back, and gives the slope of its current.
async fn resistance(
    bench: &mut Bench,
    cell: usize,
    level: Volts,
    step: Volts,
) -> Outcome<Reading<Ohms>> {
    let point = async |bench: &mut Bench, voltage| -> Outcome<_> {
        set_cell(bench, cell, voltage).await?;
        let apart = deviation(cell, &each_cell(bench, "voltage").await?);
        Ok((apart, bench.measure::<Amps>(&format!("cell{cell}_current")).await?))
    };
    let (moved, back) = (point(bench, level + step).await?, point(bench, level).await?);
    let (apart, current) = (moved.0 - back.0, back.1 - moved.1);
    Ok(if step > volts(0.0) { apart / current } else { -apart / -current })
}

/// Each direction is judged alone, since errors in the two could cancel.
pub async fn transfer_ratio(bench: &mut Bench) -> Outcome {
    const LIMIT: &str = "BEU-2.resistance";
    power_up(bench).await?;
    let drain = -mean(&each_cell::<Amps>(bench, "current").await?);
    bench.check("balance.drain", drain, "BEU-2.drain")?;

    let apart: Volts = bench.figure("BEU-2.deviation")?;
    let full = bench.figure::<Volts>("BEU-2.highest")? - apart;
    let empty = bench.figure::<Volts>("BEU-2.lowest")? + apart;
    for (level, state) in [(NOMINAL, ""), (full, "_when_full"), (empty, "_when_empty")] {
        for cell in CELLS {
            set_cell(bench, cell, level).await?;
        }
        for cell in CELLS {
            bench.step(format!("Moved cell {cell} {apart} each way from {level}"));
            let above = resistance(bench, cell, level, apart).await?;
            bench.check(format!("cell{cell}.balance_resistance{state}"), above, LIMIT)?;
            let below = resistance(bench, cell, level, -apart).await?;
            bench.check(format!("cell{cell}.balance_resistance_below{state}"), below, LIMIT)?;
        }
    }

    bench.step("Moved cell 1 with the overvoltage latch set");
    for cell in CELLS {
        set_cell(bench, cell, NOMINAL).await?;
    }
    set_cell(bench, 8, OVERVOLTAGE).await?;
    bench.wait(bench.figure_time("BEU-4.patience")?).await?;
    set_cell(bench, 8, NOMINAL).await?;
    let latched = resistance(bench, 1, NOMINAL, apart).await?;
    bench.check("cell1.balance_resistance_when_latched", latched, LIMIT).map(drop)
}

/// The fixture plays eight small cells, each of which moves by the charge that the unit gives it.
pub async fn convergence(bench: &mut Bench) -> Outcome {
    let volts_per_amp = bench.figure::<Ohms>("BEU-3.cell_response")?.value();
    power_up(bench).await?;
    bench.step("Let the unit balance cells that began up to 200 mV apart");
    bench.begin_plot("The highest and the lowest cell");
    // None begins at the average, where it would pass with no help from its converter.
    let mut cells = [3.62, 3.78, 3.73, 3.60, 3.80, 3.66, 3.75, 3.67].map(volts);
    for _ in 0..bench.figure::<Count>("BEU-3.steps")?.value() as usize {
        for (cell, voltage) in CELLS.zip(cells) {
            bench.set(&format!("cell{cell}"), voltage).await?;
        }
        bench.plot("highest", volts(cells.iter().map(|v| v.value()).fold(f64::MIN, f64::max)));
        bench.plot("lowest", volts(cells.iter().map(|v| v.value()).fold(f64::MAX, f64::min)));
        for (voltage, current) in cells.iter_mut().zip(each_cell::<Amps>(bench, "current").await?) {
            // A unit that pushes the wrong way must not run the cells out of the fixture's range.
            *voltage =
                volts((voltage.value() + current.value.value() * volts_per_amp).clamp(3.3, 4.1));
        }
    }
    let settled = each_cell::<Volts>(bench, "voltage").await?;
    for cell in CELLS {
        bench.check(
            format!("cell{cell}.balance_offset"),
            deviation(cell, &settled),
            "BEU-3.deviation",
        )?;
    }
    Ok(())
}
