//! What the gauges hold, read and written through the fixture's tap. The core must be halted.

use batt_harness::prelude::*;

pub(super) const REP_CAP: u16 = 0x005;
pub(super) const CURRENT: u16 = 0x00A;
pub(super) const MIX_CAP: u16 = 0x00F;
pub(super) const CYCLES: u16 = 0x017;
pub(super) const MAX_MIN_TEMP: u16 = 0x01A;
pub(super) const MAX_MIN_VOLT: u16 = 0x01B;
pub(super) const MAX_MIN_CURR: u16 = 0x01C;
pub(super) const AV_CAP: u16 = 0x01F;
pub(super) const FULL_CAP_NOM: u16 = 0x023;
pub(super) const FULL_CAP_REP: u16 = 0x035;
pub(super) const PACK_CFG: u16 = 0x0BD;
pub(super) const TEMP1: u16 = 0x134;
pub(super) const DIE_TEMP: u16 = 0x135;
pub(super) const TEMP2: u16 = 0x13B;
const LEARN_CFG: u16 = 0x028;
const STATUS2: u16 = 0x0B0;
const VF_SOC: u16 = 0x0FF;

/// The gauge's steps of current, with the card's 10 mΩ shunt.
pub(super) fn as_amps(word: u16) -> f64 {
    f64::from(word as i16) * 156.25e-6
}

pub(super) fn as_celsius(word: u16) -> f64 {
    f64::from(word) / 10.0 - 273.15
}

pub(super) async fn read_capacity(
    bench: &mut Bench,
    pack: Pack,
    register: u16,
) -> Outcome<MilliampHours> {
    Ok(milliamp_hours(f64::from(bench.read_gauge(pack, register).await?) / 2.0))
}

pub(super) async fn write_capacity(
    bench: &mut Bench,
    pack: Pack,
    register: u16,
    capacity: MilliampHours,
) -> Outcome {
    bench.write_gauge(pack, register, (capacity.value() * 2.0).round() as u16).await
}

/// Each pack's MixCap and RepCap, as a history entry would hold them.
pub(super) async fn read_counts(bench: &mut Bench) -> Outcome<Entry> {
    let (mut mixed, mut reported) = ([MilliampHours::default(); 2], [MilliampHours::default(); 2]);
    for pack in Pack::ALL {
        mixed[pack.index()] = read_capacity(bench, pack, MIX_CAP).await?;
        reported[pack.index()] = read_capacity(bench, pack, REP_CAP).await?;
    }
    Ok(Entry::new(reported, 0, 0).with_mixed(mixed))
}

pub(super) async fn write_counts(bench: &mut Bench, counts: Entry) -> Outcome {
    for pack in Pack::ALL {
        write_capacity(bench, pack, MIX_CAP, counts.mixed_capacity(pack)).await?;
        write_capacity(bench, pack, REP_CAP, counts.capacity(pack)).await?;
    }
    Ok(())
}

/// What the gauge makes of the cells' voltage alone.
pub(super) async fn voltage_estimate(bench: &mut Bench, pack: Pack) -> Outcome<Percent> {
    Ok(percent(f64::from(bench.read_gauge(pack, VF_SOC).await?) / 256.0))
}

/// Has both gauges count as learned ones do, until they next restart. An unlearned gauge goes by the
/// cells' voltage, which on the fixture does not follow the charge. The NV shadow is not touched.
pub(super) async fn count_as_learned(bench: &mut Bench) -> Outcome {
    for pack in Pack::ALL {
        let setting = bench.read_gauge(pack, LEARN_CFG).await?;
        bench.write_gauge(pack, LEARN_CFG, setting | 7 << 4).await?;
    }
    Ok(())
}

pub(super) async fn is_hibernating(bench: &mut Bench, pack: Pack) -> Outcome<bool> {
    Ok(bench.read_gauge(pack, STATUS2).await? & 2 != 0)
}
