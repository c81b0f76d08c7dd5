//! The two ways to turn the unit off, and that it comes back from each.

use batt_harness::prelude::*;

use super::steps::{
    CELLS, NOMINAL, balances, command, each_cell, on_cell, power_up, remove_power, set_cell,
    turn_on,
};

async fn check_balances(bench: &mut Bench, name: &str, limit: &str) -> Outcome {
    let balances = balances(bench).await?;
    bench.check(name, Reading::yes_no(balances), limit).map(drop)
}

/// Unequal cells show that the converters are off, and not just balanced.
async fn check_drain(bench: &mut Bench, name: &str, limit: &str) -> Outcome {
    set_cell(bench, 1, volts(4.1)).await?;
    bench.wait(bench.figure_time("BEU-6.settling")?).await?;
    for (cell, current) in CELLS.zip(each_cell::<Amps>(bench, "current").await?) {
        bench.check(on_cell(name, cell), -current, limit)?;
    }
    set_cell(bench, 1, NOMINAL).await.map(drop)
}

pub async fn off_drain(bench: &mut Bench) -> Outcome {
    power_up(bench).await?;
    check_balances(bench, "balances.at_first", "BEU-6.runs").await?;

    bench.step("Took the 30 V away, with the cells unequal");
    remove_power(bench).await?;
    check_drain(bench, "off.drain", "BEU-6.drain").await?;

    bench.step("Gave the 30 V back, and turned the unit on");
    turn_on(bench).await?;
    check_balances(bench, "balances.after_power_cycle", "BEU-6.runs").await
}

/// Each of the redundant commands must work alone.
pub async fn on_and_off(bench: &mut Bench) -> Outcome {
    power_up(bench).await?;
    check_balances(bench, "balances.at_first", "BEU-9.runs").await?;
    for pin in [1.0, 2.0] {
        bench.step(format!("Pulsed BEU_OFF_CMD_{pin}"));
        command(bench, "off_commands", pin).await?;
        check_drain(bench, &format!("off_command{pin}.drain"), "BEU-9.drain").await?;

        bench.step(format!("Pulsed BEU_ON_CMD_{pin}"));
        command(bench, "on_commands", pin).await?;
        check_balances(bench, &format!("balances.after_on_command{pin}"), "BEU-9.runs").await?;
    }
    Ok(())
}
