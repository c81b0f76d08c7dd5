//! The tests.

use batt_harness::prelude::*;

pub fn cases() -> Vec<Case> {
    vec![
        Case::new("cutoff::thresholds", &["CUT-1"], &[Need::Edges], thresholds),
        Case::new("cutoff::heartbeat", &["CUT-2"], &[Need::Can], heartbeat),
    ]
}

async fn set_battery(bench: &mut Bench, voltage: Volts) -> Outcome<(Mark, Reading<Volts>)> {
    Ok((bench.set("battery", voltage).await?, bench.measure("battery_voltage").await?))
}

async fn thresholds(bench: &mut Bench) -> Outcome {
    let cut = Search {
        signal: bench.signal("load")?,
        on: false,
        from: volts(3.7),
        to: volts(2.5),
        resolution: millivolts(0.5),
        patience: bench.figure_time("CUT-1.patience")?,
    };
    bench.set_nominal().await?;
    bench.expect_level(cut.signal, true, cut.patience).await?;
    bench.step("Lowered the battery until the load went off");
    cut.check_delay(bench, set_battery, "cut.delay", "CUT-1.delay").await?;
    if cut.check_threshold(bench, set_battery, "cut.off", "CUT-1.off").await? {
        bench.step("Raised the battery until the load came back");
        cut.reversed().check_threshold(bench, set_battery, "cut.on", "CUT-1.on").await?;
    }
    Ok(())
}

async fn heartbeat(bench: &mut Bench) -> Outcome {
    bench.step("Listened with the battery too low for the load");
    let powered = bench.set("battery", volts(2.6)).await?;
    bench.wait(bench.figure_time("CUT-2.watch")?).await?;
    let silence = bench.longest_silence(powered).await?;
    bench.check("heartbeat.period", silence, "CUT-2.silence").map(drop)
}
