//! The gauges' registers: reading them, waiting on them, and putting them back.

use std::time::Duration;

use batt_bench::generic::is_judged;
use batt_core::{Outcome, Stop};

use super::value::Value;
use crate::bench::Bench;
use crate::card::Pack;
use crate::card::registers::{
    CARD_PACK_CFG, DIE_TEMP, F_STAT, HIB_CFG, PACK_CFG, STATUS2, TEMP, TEMP1, TEMP2,
};

/// Temp1, Temp2 and the die, in the order of `gauge.temperature_source`.
pub(super) const CHANNELS: [u16; 3] = [TEMP1, TEMP2, DIE_TEMP];
/// TGain, TOff and TCurve.
pub(super) const THERMISTOR_LAW: [u16; 3] = [0x02C, 0x02D, 0x0B9];

/// HibCfg's bit that allows hibernation.
pub(super) const MAY_HIBERNATE: u16 = 1 << 15;
/// One step of a current, with the card's 10 mΩ shunt.
pub(super) const AMPS_STEP: f64 = 156.25e-6;
/// Several tasks of a hibernating gauge.
const WAKING: Duration = Duration::from_secs(60);

pub(super) async fn read_amps(bench: &mut Bench, pack: Pack, register: u16) -> Outcome<f64> {
    Ok(f64::from(bench.read_gauge(pack, register).await? as i16) * AMPS_STEP)
}

/// Temp is in 1/256 °C. The others are in 0.1 K, and this gives the middle of that step.
pub(super) async fn read_celsius(bench: &mut Bench, pack: Pack, register: u16) -> Outcome<f64> {
    let word = bench.read_gauge(pack, register).await?;
    Ok(if register == TEMP {
        f64::from(word as i16) / 256.0
    } else {
        f64::from(word) / 10.0 - 273.1
    })
}

pub(super) async fn is_ready(bench: &mut Bench, pack: Pack) -> Outcome<bool> {
    Ok(bench.read_gauge(pack, F_STAT).await? & 1 == 0)
}

pub(super) async fn is_hibernating(bench: &mut Bench, pack: Pack) -> Outcome<bool> {
    Ok(bench.read_gauge(pack, STATUS2).await? & 2 != 0)
}

/// Writes a register, and returns whether the gauge acknowledged it.
pub(super) async fn offer(
    bench: &mut Bench,
    pack: Pack,
    register: u16,
    word: u16,
) -> Outcome<bool> {
    match bench.write_gauge(pack, register, word).await {
        // A gauge that does not answer a read either has failed.
        Err(Stop::Fail { .. }) => bench.read_gauge(pack, register).await.map(|_| false),
        other => other.map(|()| true),
    }
}

/// The temperatures are only the card's while the gauge has the card's configuration.
pub(super) async fn require_configured(bench: &mut Bench, pack: Pack) -> Outcome {
    match bench.read_gauge(pack, PACK_CFG).await? {
        CARD_PACK_CFG => Ok(()),
        other => Err(Stop::Inconclusive(format!(
            "the card's firmware left {pack}'s PackCfg at {other:#06X}, and this needs {CARD_PACK_CFG:#06X}"
        ))),
    }
}

/// Asks every `poll` until the answer is yes, and returns when it turned so, in seconds of bench time.
pub(super) async fn moment(
    bench: &mut Bench,
    (poll, patience): (Duration, Duration),
    mut has_come: impl AsyncFnMut(&mut Bench) -> Outcome<bool>,
) -> Outcome<Option<Value>> {
    let (mut not_yet, deadline) = (bench.now(), bench.now() + patience);
    while bench.now() < deadline {
        let asked = bench.now();
        if has_come(bench).await? {
            return Ok(Some(Value { low: not_yet.as_secs_f64(), high: bench.now().as_secs_f64() }));
        }
        not_yet = asked;
        bench.wait(poll).await?;
    }
    Ok(None)
}

/// Runs `body`, and then writes these registers back as they were.
pub(super) async fn keeping<T>(
    bench: &mut Bench,
    (packs, registers): (&[Pack], &[u16]),
    body: impl AsyncFnOnce(&mut Bench) -> Outcome<T>,
) -> Outcome<T> {
    let mut kept = Vec::new();
    for &pack in packs {
        for &register in registers {
            kept.push((pack, register, bench.read_gauge(pack, register).await?));
        }
    }
    let outcome = body(bench).await;
    if is_judged(&outcome) {
        for (pack, register, word) in kept {
            bench.write_gauge(pack, register, word).await?;
        }
    }
    outcome
}

/// Runs `body` with a gauge kept out of hibernation.
pub(super) async fn awake<T>(
    bench: &mut Bench,
    pack: Pack,
    body: impl AsyncFnOnce(&mut Bench) -> Outcome<T>,
) -> Outcome<T> {
    keeping(bench, (&[pack], &[HIB_CFG]), async |bench| {
        let setting = bench.read_gauge(pack, HIB_CFG).await?;
        bench.write_gauge(pack, HIB_CFG, setting & !MAY_HIBERNATE).await?;
        let woke = async |bench: &mut Bench| Ok(!is_hibernating(bench, pack).await?);
        if moment(bench, (Duration::from_millis(200), WAKING), woke).await?.is_none() {
            let why = format!("{pack}'s gauge went on hibernating when HibCfg forbade it");
            return Err(Stop::Inconclusive(why));
        }
        body(bench).await
    })
    .await
}
