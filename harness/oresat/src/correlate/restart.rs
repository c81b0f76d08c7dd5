//! What a gauge does as it restarts.

use std::time::Duration;

use batt_core::{Outcome, Stop};

use super::findings::Correlation;
use super::registers::*;
use super::value::Value;
use crate::bench::Bench;
use crate::card::Pack;
use crate::card::registers::{AVG_TEMP1, CONFIG2, DIE_TEMP, MAX_MIN_TEMP, TEMP1};

const POLL: (Duration, Duration) = (Duration::from_millis(2), Duration::from_secs(12));
const AFTERWARDS: Duration = Duration::from_secs(10);
/// An extreme that is this many degrees beyond every channel is false.
const FALSE_BY: f64 = 5.0;

pub(super) async fn read(bench: &mut Bench, found: &mut Correlation) -> Outcome {
    for pack in Pack::ALL {
        found.set("gauge.start_time", time_a_restart(bench, pack).await?);
        require_configured(bench, pack).await?;
        let average_error =
            read_celsius(bench, pack, AVG_TEMP1).await? - read_celsius(bench, pack, TEMP1).await?;

        bench.wait(AFTERWARDS).await?;
        let extremes = bench.read_gauge(pack, MAX_MIN_TEMP).await?;
        let [least, most] = extremes.to_le_bytes().map(|byte| f64::from(byte as i8));
        let (mut false_cold, mut false_hot) = (true, true);
        for channel in CHANNELS {
            let celsius = read_celsius(bench, pack, channel).await?;
            false_cold &= least < celsius - FALSE_BY;
            false_hot &= most > celsius + FALSE_BY;
        }
        let subject = format!("MaxMinTemp of {pack}, {} s after a restart", AFTERWARDS.as_secs());
        found.saw(subject, format!("{least} °C to {most} °C"));
        let ends = u8::from(false_cold) + 2 * u8::from(false_hot);
        found.set(&pack.key("false_extremes"), Value::exact(ends));
        if false_hot {
            found.set("gauge.average_start_error", Value::around(average_error, 0.1));
        }
        let die = read_celsius(bench, pack, DIE_TEMP).await?;
        found.set(&pack.key("die_temperature"), Value::around(die, 0.1));
    }
    let why = "it follows a false hot extreme, and neither gauge showed one";
    found.not_read(&["gauge.average_start_error"], why);
    Ok(())
}

/// From the command to the first estimate.
async fn time_a_restart(bench: &mut Bench, pack: Pack) -> Outcome<Value> {
    let config = bench.read_gauge(pack, CONFIG2).await?;
    let before = bench.now().as_secs_f64();
    bench.write_gauge(pack, CONFIG2, config | 1).await?;
    let sent = Value { low: before, high: bench.now().as_secs_f64() };
    if moment(bench, POLL, async |bench| Ok(!is_ready(bench, pack).await?)).await?.is_none() {
        return Err(Stop::Inconclusive(format!("{pack}'s FStat never showed the restart")));
    }
    let ready = moment(bench, POLL, async |bench| is_ready(bench, pack).await).await?;
    let never =
        || Stop::fail(format!("{pack}'s gauge to make an estimate after a restart"), "none");
    Ok(ready.ok_or_else(never)?.less(sent))
}
