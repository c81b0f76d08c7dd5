//! The overvoltage latch: what sets it, and what does and does not clear it.

use batt_harness::prelude::*;

use super::steps::{
    CELLS, NOMINAL, OVERVOLTAGE, comparator, on_cell, power_up, remove_power, set_cell, turn_on,
};
use super::telemetry::{BUSES, ON_A, RESET, RESET_WORD, latch_bits, reset_latch};

pub async fn threshold_and_delay(bench: &mut Bench) -> Outcome {
    power_up(bench).await?;
    let latch = comparator(bench, "ov_prot", OVERVOLTAGE)?;
    for cell in CELLS {
        let apply = async |bench: &mut Bench, voltage| {
            let applied = set_cell(bench, cell, voltage).await?;
            if voltage == NOMINAL {
                bench.wait(bench.figure_time("BEU-5.settling")?).await?;
                reset_latch(bench, ON_A).await?;
            }
            Ok(applied)
        };
        bench.step(format!("Stepped cell {cell} to {OVERVOLTAGE}"));
        latch.check_delay(bench, apply, on_cell("ovp.delay", cell), "BEU-5.delay").await?;

        bench.step(format!(
            "Moved cell {cell} towards {OVERVOLTAGE}, resetting the latch after each trip"
        ));
        let name = on_cell("ovp.threshold", cell);
        latch.check_threshold(bench, apply, name, "BEU-5.threshold").await?;
        apply(bench, NOMINAL).await?;
    }
    Ok(())
}

/// The output is read last, so that a latch which telemetry clears is seen.
async fn check_latched(bench: &mut Bench, name: &str, latched: bool) -> Outcome {
    bench.wait(bench.figure_time("BEU-5.settling")?).await?;
    let mut shown = latch_bits(bench).await?;
    shown.push(bench.is_on(bench.signal("ov_prot")?).await?);
    let wrong = shown.into_iter().filter(|&shown| shown != latched).count();
    bench.check(format!("ovp.wrong_{name}"), Reading::count(wrong), "BEU-5.wrong").map(drop)
}

pub async fn hold_and_reset(bench: &mut Bench) -> Outcome {
    power_up(bench).await?;
    check_latched(bench, "at_first", false).await?;
    let latch = comparator(bench, "ov_prot", OVERVOLTAGE)?;
    let fourth = async |bench: &mut Bench, voltage| set_cell(bench, 4, voltage).await;

    bench.step(format!("Stepped cell 4 to {OVERVOLTAGE} and back"));
    let hold = bench.figure_time("BEU-5.hold")?;
    latch.check_latch(bench, fourth, hold, "ovp.releases", "BEU-5.wrong").await?;
    check_latched(bench, "when_latched", true).await?;

    bench.step("Cycled the power of a latched unit");
    remove_power(bench).await?;
    turn_on(bench).await?;
    check_latched(bench, "after_power_cycle", false).await?;

    bench.step(format!("Turned the unit on with cell 4 already at {OVERVOLTAGE}"));
    remove_power(bench).await?;
    fourth(bench, OVERVOLTAGE).await?;
    turn_on(bench).await?;
    check_latched(bench, "when_started_over", true).await?;

    for unit in BUSES {
        let bus = unit.bus;
        bench.step(format!("Sent the reset command on bus {bus}, with cell 4 still over"));
        fourth(bench, OVERVOLTAGE).await?;
        bench.wait(bench.figure_time("BEU-5.settling")?).await?;
        reset_latch(bench, unit).await?;
        check_latched(bench, &format!("after_early_reset_on_bus_{bus}"), true).await?;

        bench
            .step(format!("Brought cell 4 back, and sent the wrong word for a reset on bus {bus}"));
        fourth(bench, NOMINAL).await?;
        unit.write(bench, RESET, &[!RESET_WORD, RESET_WORD]).await?;
        check_latched(bench, &format!("after_wrong_word_on_bus_{bus}"), true).await?;

        bench.step(format!("Sent the reset command on bus {bus}"));
        reset_latch(bench, unit).await?;
        check_latched(bench, &format!("after_reset_on_bus_{bus}"), false).await?;
    }
    Ok(())
}
