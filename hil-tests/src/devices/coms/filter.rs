//! The one-minute filter between each comparator and its alarm.

use batt_harness::prelude::*;

use super::steps::{Battery, NOMINAL, OVER, UNDER};

pub async fn filter(bench: &mut Bench, battery: Battery) -> Outcome {
    let upset: Seconds = bench.figure("COMS-4.upset")?;
    let share = bench.figure::<Percent>("COMS-4.dip")?.fraction();
    let dip = Duration::from(bench.limit_min::<Seconds>("COMS-4.time")? * share);
    battery.start(bench, amps(0.0)).await?;
    battery.recover(bench).await?;

    for (alarm, time_name) in [(UNDER, "filter.time"), (OVER, "filter.time_over")] {
        let (filter, name, level) = (alarm.comparator(bench)?, alarm.name, alarm.beyond);

        bench.step(format!("Pulsed the battery to {level} a cell for {upset}, twenty times"));
        let began = bench.mark().await?;
        for _ in 0..20 {
            bench.pulse("battery", level * battery.modules, upset.into()).await?;
            bench.wait(bench.figure_time("COMS-4.gap")?).await?;
        }
        filter.check_trips(bench, began, format!("{name}.trips_on_upsets"), "COMS-4.trips").await?;

        // No reset comes between the dips, since it would hide a filter that adds them up.
        bench.step(format!(
            "Took the battery to {level} a cell for {} s, three times",
            dip.as_secs()
        ));
        let began = bench.mark().await?;
        for _ in 0..3 {
            battery.apply(bench, level).await?;
            bench.wait(dip).await?;
            battery.apply(bench, NOMINAL).await?;
            bench.wait(bench.figure_time("COMS-4.rest")?).await?;
        }
        filter.check_trips(bench, began, format!("{name}.trips_on_dips"), "COMS-4.trips").await?;
        battery.recover(bench).await?;

        for name in [time_name.to_owned(), format!("{time_name}_again")] {
            bench.step(format!("Held the battery at {level} a cell, and then let it recover"));
            let apply = async |bench: &mut Bench, voltage| battery.apply(bench, voltage).await;
            filter.check_delay(bench, apply, name, "COMS-4.time").await?;
            battery.recover(bench).await?;
        }
    }
    Ok(())
}
