//! HIGH_CELL and LOW_CELL, alone and with OV_PROT.

use batt_harness::prelude::*;

use super::steps::{CELLS, NOMINAL, OVERVOLTAGE, comparator, on_cell, power_up, set_cell};

/// Over HIGH_CELL's threshold, and under the latch's.
const HIGH: Volts = volts(4.32);
const LOW: Volts = volts(3.05);

pub async fn thresholds(bench: &mut Bench) -> Outcome {
    power_up(bench).await?;
    for (output, to, limit) in [("high_cell", HIGH, "BEU-4.high"), ("low_cell", LOW, "BEU-4.low")] {
        for cell in CELLS {
            bench.step(format!("Moved cell {cell} towards {to}, for {output}"));
            let apply = async |bench: &mut Bench, voltage| set_cell(bench, cell, voltage).await;
            let name = on_cell(&format!("{output}.threshold"), cell);
            comparator(bench, output, to)?.check_threshold(bench, apply, name, limit).await?;
            set_cell(bench, cell, NOMINAL).await?;
        }
    }
    Ok(())
}

/// Each output must show its own condition and no other, whatever else is wrong.
pub async fn together(bench: &mut Bench) -> Outcome {
    // The name, cell 2, cell 7, and the outputs that must be on.
    let states: [(&str, Volts, Volts, &[&str]); 7] = [
        ("level", NOMINAL, NOMINAL, &[]),
        ("high", HIGH, NOMINAL, &["high_cell"]),
        ("high_and_low", HIGH, LOW, &["high_cell", "low_cell"]),
        ("low", NOMINAL, LOW, &["low_cell"]),
        ("over_and_low", OVERVOLTAGE, LOW, &["ov_prot", "high_cell", "low_cell"]),
        ("latched_and_low", NOMINAL, LOW, &["ov_prot", "low_cell"]),
        ("latched_and_level", NOMINAL, NOMINAL, &["ov_prot"]),
    ];
    power_up(bench).await?;
    for (name, second, seventh, expected) in states {
        bench.step(format!("Set cell 2 to {second} and cell 7 to {seventh}"));
        set_cell(bench, 2, second).await?;
        set_cell(bench, 7, seventh).await?;
        bench.wait(bench.figure_time("BEU-4.patience")?).await?;
        let mut wrong = 0;
        for output in ["ov_prot", "high_cell", "low_cell"] {
            let is_on = bench.is_on(bench.signal(output)?).await?;
            wrong += usize::from(is_on != expected.contains(&output));
        }
        bench.check(format!("outputs.wrong_when_{name}"), Reading::count(wrong), "BEU-4.wrong")?;
    }
    Ok(())
}
