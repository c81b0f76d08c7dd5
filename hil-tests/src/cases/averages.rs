//! Whether each average that the card reports is one.

use batt_harness::Field;
use batt_harness::prelude::*;

use super::flow::FULL_CELL_LIMIT;
use super::pace::{await_awake, keep_awake, response, temperature_response, within};
use super::thermal::{WARM, set_both};

/// A present value and its average, and where the first stood before a step.
struct Stepped<Q> {
    name: &'static str,
    fields: [Field<Q>; 2],
    before: [Q; 2],
    size: Q,
}

impl<Q: Quantity> Stepped<Q> {
    async fn new(
        bench: &mut Bench,
        name: &'static str,
        fields: [Field<Q>; 2],
        size: Q,
    ) -> Outcome<Self> {
        let before = [
            bench.reported(Pack::ALL[0], fields[0]).await?,
            bench.reported(Pack::ALL[1], fields[0]).await?,
        ];
        Ok(Self { name, fields, before, size })
    }

    /// As soon as the present value has made half of the step, the average must still trail it.
    async fn check_trails(&self, bench: &mut Bench, patience: Duration) -> Outcome {
        let mut lags = [None; 2];
        within(bench, patience, async |bench| {
            for pack in Pack::ALL {
                let present = bench.reported(pack, self.fields[0]).await?;
                let average = bench.reported(pack, self.fields[1]).await?;
                let share = |of: Q| of.value() / self.size.value();
                if share(present - self.before[pack.index()]) >= 0.5 {
                    lags[pack.index()].get_or_insert(percent(100.0 * share(present - average)));
                }
            }
            Ok(!lags.contains(&None))
        })
        .await?;
        for pack in Pack::ALL {
            let missed =
                || Stop::fail(format!("{pack}'s {} to follow the step", self.name), "no change");
            let lag = Reading::exact(lags[pack.index()].ok_or_else(missed)?);
            bench.check(pack.key(&format!("average_{}.lag", self.name)), lag, "TLM-1.lag")?;
        }
        Ok(())
    }
}

/// A settled average equals the present value, so only a step can tell the two apart.
pub(super) async fn averages(bench: &mut Bench) -> Outcome {
    use reported::{
        AVERAGE_CELL_VOLTAGE, AVERAGE_CURRENT, AVERAGE_TEMPERATURE, CURRENT, LOWEST_CELL_VOLTAGE,
        TEMPERATURE,
    };
    bench.limit_cells(FULL_CELL_LIMIT).await?;
    keep_awake(bench).await?;
    bench.await_telemetry().await?;
    await_awake(bench).await?;

    let charge: Amps = bench.figure("TLM-1.charge")?;
    bench.step(format!("Stepped to a charge of {charge}"));
    let stepped = Stepped::new(bench, "current", [CURRENT, AVERAGE_CURRENT], charge / 2.0).await?;
    bench.charge_at(charge).await?;
    stepped.check_trails(bench, response(bench)?).await?;

    let fall = millivolts(-200.0);
    bench.step(format!("Stepped every cell by {fall}"));
    let stepped =
        Stepped::new(bench, "cell_voltage", [LOWEST_CELL_VOLTAGE, AVERAGE_CELL_VOLTAGE], fall)
            .await?;
    bench.set_cells(Cells::all(Bench::NOMINAL + fall)).await?;
    stepped.check_trails(bench, response(bench)?).await?;

    let fall = celsius(-20.0);
    bench.step(format!("Stepped every thermistor by {fall}"));
    let stepped =
        Stepped::new(bench, "temperature", [TEMPERATURE, AVERAGE_TEMPERATURE], fall).await?;
    set_both(bench, WARM + fall).await?;
    stepped.check_trails(bench, temperature_response(bench)?).await
}
