//! The order in which the behaviours are read, and what each needs of the bench.

use std::time::Duration;

use batt_core::{Outcome, Stop};

use super::findings::Correlation;
use super::registers::*;
use super::{balancing, capacity, hibernation, mcu, pace, port, restart, supplies, thermistors};
use crate::bench::Bench;
use crate::card::Pack;
use crate::card::registers::{
    CARD_PACK_CFG, MAX_MIN_CURR, MAX_MIN_TEMP, MAX_MIN_VOLT, PACK_CFG, STATUS,
};

/// What is being read, the keys that it gives, and the equipment that it needs.
struct Step(&'static str, &'static [&'static str], &'static str);

const TAP: &str = "a tap on each gauge's I2C bus";

const LEAKAGE: Step = Step("VBUSP's leakage", &["vbusp.leakage"], "a voltmeter on VBUSP");
const MCU: Step = Step("the MCU's temperature", &["mcu.die_temperature"], "a debug probe");
const RESTART: Step = Step(
    "a restart",
    &["gauge.start_time", "false_extremes", "gauge.average_start_error", "die_temperature"],
    TAP,
);
const PROTECTION: Step = Step("a write to Temp1", &["gauge.write_protection"], TAP);
const NV_ERROR: Step = Step("CommStat.NVError", &["gauge.nv_error_settable"], TAP);
const PACE: Step = Step("the gauges' periods", &["task_period", "gauge.temperature_turns"], TAP);
const HIBERNATION: Step = Step(
    "hibernation",
    &[
        "gauge.hibernate_threshold",
        "gauge.hibernate_slowdown",
        "gauge.hibernate_after",
        "gauge.wake_time",
    ],
    TAP,
);
const UNAVAILABLE: Step = Step("the charge out of reach", &["gauge.unavailable"], TAP);
const PULLS: Step = Step(
    "how the counts drift, for 3 minutes",
    &["gauge.unlearned_time", "gauge.smoothing_time"],
    TAP,
);
const SOURCE: Step = Step("which channel feeds Temp", &["gauge.temperature_source"], TAP);
const ENDS: Step = Step(
    "an open and a shorted thermistor",
    &["gauge.open_error", "gauge.short_error"],
    "emulated cells and thermistors, and a gauge tap",
);
const BALANCING: Step = Step(
    "balancing",
    &["gauge.balance_below"],
    "emulated cells that measure their current, a supply on the bus and a gauge tap",
);
const BACKFEED: Step =
    Step("a pack with no cells", &["packs.backfeed"], "emulated cells and a gauge tap");

/// The steps that change a gauge.
const ON_THE_GAUGES: [Step; 10] =
    [RESTART, PROTECTION, NV_ERROR, PACE, HIBERNATION, UNAVAILABLE, PULLS, SOURCE, ENDS, BALANCING];
/// What those steps change besides the state that the bench itself puts back.
const DISTURBED: [u16; 4] = [STATUS, MAX_MIN_TEMP, MAX_MIN_VOLT, MAX_MIN_CURR];
/// How long the firmware is given at a time to configure the gauges, and how many times.
const CONFIGURING: (Duration, u32) = (Duration::from_secs(5), 4);

/// Powers the card, lets its firmware configure the gauges, and then reads all that the bench can
/// with the MCU held in reset. `tell` hears of each step as it begins.
pub async fn correlate(bench: &mut Bench, tell: &dyn Fn(&str)) -> Outcome<Correlation> {
    let mut reader = Reader { found: Correlation::new(), tell };
    bench.prepare().await?;
    let_firmware_configure(bench).await?;
    reader.take(bench, LEAKAGE, supplies::read_leakage).await?;
    let_firmware_configure(bench).await?;
    bench.hold_in_reset().await?;
    reader.take(bench, MCU, mcu::read).await?;
    let on_the_gauges = async |bench: &mut Bench| reader.take_gauge_steps(bench).await;
    match keeping(bench, (&Pack::ALL, &DISTURBED), on_the_gauges).await {
        Err(Stop::Skipped(why)) => ON_THE_GAUGES.iter().for_each(|step| reader.skip(step, &why)),
        other => other?,
    }
    reader.take(bench, BACKFEED, supplies::read_backfeed).await?;

    let mut found = reader.found;
    found.not_read(
        &["fets.on_voltage"],
        "it shows only with a cell under its rated 2.5 V, so it is not tried; measure a loose FET",
    );
    found.saw(
        "An I2C timeout in the gauge",
        "not read: it needs an I2C controller that can stall in mid-byte, which no rig has",
    );
    found.bench_time = bench.now();
    Ok(found)
}

/// Halts the core once that is done. If it never is, the steps that depend on it say so.
async fn let_firmware_configure(bench: &mut Bench) -> Outcome {
    let (time, attempts) = CONFIGURING;
    for _ in 0..attempts {
        bench.wait(time).await?;
        let mut is_done = async || {
            bench.halt_for_gauges().await?;
            let mut is_done = true;
            for pack in Pack::ALL {
                is_done &= bench.read_gauge(pack, PACK_CFG).await? == CARD_PACK_CFG;
                is_done &= is_ready(bench, pack).await?;
            }
            Ok(is_done)
        };
        match is_done().await {
            Ok(true) | Err(Stop::Skipped(_)) => break,
            other => other?,
        };
        bench.resume().await?;
    }
    Ok(())
}

struct Reader<'a> {
    found: Correlation,
    tell: &'a dyn Fn(&str),
}

impl Reader<'_> {
    async fn take_gauge_steps(&mut self, bench: &mut Bench) -> Outcome {
        bench.restart_gauges().await?;
        self.take(bench, RESTART, restart::read).await?;
        self.take(bench, PROTECTION, port::read_protection).await?;
        self.take(bench, NV_ERROR, port::read_nv_error).await?;
        self.take(bench, PACE, pace::read).await?;
        self.take(bench, HIBERNATION, hibernation::read).await?;
        self.take(bench, UNAVAILABLE, capacity::read_unavailable).await?;
        self.take(bench, PULLS, capacity::read_pulls).await?;
        self.take(bench, SOURCE, thermistors::read_source).await?;
        self.take(bench, ENDS, thermistors::read_ends).await?;
        self.take(bench, BALANCING, balancing::read).await
    }

    /// A step that the bench or the card does not allow leaves its keys unread, and stops nothing.
    async fn take(
        &mut self,
        bench: &mut Bench,
        step: Step,
        read: impl AsyncFnOnce(&mut Bench, &mut Correlation) -> Outcome,
    ) -> Outcome {
        let Step(subject, keys, _) = step;
        (self.tell)(subject);
        bench.step(format!("Read {subject}"));
        match read(bench, &mut self.found).await {
            Err(Stop::Skipped(why)) => self.skip(&step, &why),
            Err(Stop::Inconclusive(why)) => self.found.not_read(keys, &why),
            other => other?,
        }
        Ok(())
    }

    fn skip(&mut self, Step(_, keys, needs): &Step, why: &str) {
        self.found.not_read(keys, &format!("{why}; this reading needs {needs}"));
    }
}
