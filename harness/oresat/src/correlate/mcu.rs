//! The STM32F091's own temperature, from its ADC through the debug probe.

use std::time::Duration;

use batt_core::{Outcome, Stop};
use probe_rs::{MemoryInterface, Session};

use super::findings::Correlation;
use super::value::Value;
use crate::bench::Bench;

const RCC_APB2ENR: u64 = 0x4002_1018;
const ADC_CR: u64 = 0x4001_2408;
const ADC_CFGR2: u64 = 0x4001_2410;
const ADC_SMPR: u64 = 0x4001_2414;
const ADC_CHSELR: u64 = 0x4001_2428;
const ADC_DR: u64 = 0x4001_2440;
const ADC_CCR: u64 = 0x4001_2708;
/// The factory's readings: the sensor at 30 °C with VREFINT above it, and in the upper half, at 110 °C.
const FACTORY: [u64; 2] = [0x1FFF_F7B8, 0x1FFF_F7C0];
const SENSOR: u32 = 16;
const VREFINT: u32 = 17;
const ENABLE: u32 = 1;
const START: u32 = 1 << 2;
/// Far longer than any step of the ADC takes.
const STEP_TIME: Duration = Duration::from_millis(2);
/// In degrees: 5 for the factory readings, and the rest for the ADC's noise.
const ACCURACY: f64 = 5.5;

/// Clock the ADC from half of PCLK, calibrate it, then switch on both inputs and the ADC, with its
/// longest sample.
const START_UP: [(u64, u32); 6] = [
    (RCC_APB2ENR, 1 << 9),
    (ADC_CFGR2, 1 << 30),
    (ADC_CR, 1 << 31),
    (ADC_CCR, 3 << 22),
    (ADC_SMPR, 7),
    (ADC_CR, ENABLE),
];

/// The core must be in reset, and is left so, which undoes all of this.
pub(super) async fn read(bench: &mut Bench, found: &mut Correlation) -> Outcome {
    if !bench.generic.profile()?.chip.is_stm32() {
        return Err(Stop::Inconclusive("the harness does not know this MCU's sensor".into()));
    }
    for (address, word) in START_UP {
        write(bench, address, word).await?;
    }
    let (sensor, reference) = (convert(bench, SENSOR).await?, convert(bench, VREFINT).await?);
    let [first, second] = [load(bench, FACTORY[0]).await?, load(bench, FACTORY[1]).await?];
    bench.hold_in_reset().await?;

    let [at_30, true_reference, at_110] =
        [first & 0xFFFF, first >> 16, second >> 16].map(f64::from);
    let celsius = 30.0 + 80.0 * (sensor * true_reference / reference - at_30) / (at_110 - at_30);
    if !celsius.is_finite() {
        return Err(Stop::Inconclusive("the MCU's ADC gave no reading".into()));
    }
    found.set("mcu.die_temperature", Value::around(celsius, ACCURACY));
    Ok(())
}

async fn convert(bench: &mut Bench, channel: u32) -> Outcome<f64> {
    write(bench, ADC_CHSELR, 1 << channel).await?;
    write(bench, ADC_CR, ENABLE | START).await?;
    load(bench, ADC_DR).await.map(f64::from)
}

async fn write(bench: &mut Bench, address: u64, word: u32) -> Outcome {
    let write = move |session: &mut Session| Ok(session.core(0)?.write_word_32(address, word)?);
    bench.generic.with_probe("setting the MCU's ADC", write).await?;
    bench.wait(STEP_TIME).await
}

async fn load(bench: &mut Bench, address: u64) -> Outcome<u32> {
    let read = move |session: &mut Session| Ok(session.core(0)?.read_word_32(address)?);
    bench.generic.with_probe("reading the MCU's temperature", read).await
}
