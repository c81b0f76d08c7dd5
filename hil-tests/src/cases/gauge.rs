//! What the firmware does to the gauges, and with what they tell it.

use batt_harness::Channel;
use batt_harness::Need::{
    Edges, EmulatedCells, GaugeTap, Inhibits, Load, Opd, Pins, Reads, Source, Thermistors,
};
use batt_harness::prelude::*;

use super::flow::STRONG_CELLS;
use super::heater_faults::{check_heartbeats, check_reports_again};
use super::outage::{Outage, unpower_both_gauges};
use super::pace::{keep_awake, response};
use super::ratings::{cell_ratings, current_ratings};
use super::registers::{FULL_CAP_NOM, FULL_CAP_REP, PACK_CFG};
use super::sensors::{balancing, temperatures};

/// Working registers, and the shadow registers that a restart of the gauge loads them from.
const LOADED: [(u16, u16); 3] = [(PACK_CFG, 0x1B5), (FULL_CAP_REP, 0x1A9), (FULL_CAP_NOM, 0x1A5)];
const SHADOW: std::ops::Range<u16> = 0x180..0x1E0;
/// The registers that firmware must configure. The limits file has the value of each.
#[rustfmt::skip]
const CONFIGURED: [u16; 23] = [
    0x19C, 0x19E, 0x1A0, 0x1A1, 0x1A2, 0x1A3, 0x1A5, 0x1A6, 0x1A8, 0x1A9, 0x1B0, 0x1B1,
    0x1B2, 0x1B3, 0x1B5, 0x1B7, 0x1B8, 0x1B9, 0x1BA, 0x1C6, 0x1C9, 0x1CA, 0x1CB,
];

pub(crate) fn cases() -> Vec<Case> {
    let mut cases = vec![
        Case::new("gauge::configuration", &["GAU-1"], &[Need::Expendable, GaugeTap], configuration),
        Case::new(
            "gauge::one_value_wrong",
            &["GAU-1"],
            &[Need::Expendable, GaugeTap],
            one_value_wrong,
        ),
        Case::new("gauge::nv_writes", &["GAU-2"], &[GaugeTap, Opd], nv_writes),
        Case::new(
            "gauge::temperatures",
            &["GAU-3"],
            &[EmulatedCells, Thermistors, Load, GaugeTap],
            temperatures,
        ),
        Case::new(
            "gauge::cell_ratings",
            &["CELL-1"],
            &[EmulatedCells, Thermistors, Source, Load, GaugeTap],
            cell_ratings,
        ),
    ];
    cases.extend(Case::each_pack(
        "gauge::current_ratings",
        &["CELL-1"],
        &[EmulatedCells, Pins, Source, Load, STRONG_CELLS, Reads(Channel::Bus)],
        current_ratings,
    ));
    cases.extend(Case::each_pack(
        "gauge::balancing",
        &["GAU-4"],
        &[EmulatedCells, Pins, Source, GaugeTap],
        balancing,
    ));
    cases.extend(Case::each_pack(
        "gauge::absent_at_boot",
        &["HEAT-4"],
        &[EmulatedCells, Source, Load, Opd, Inhibits],
        absent_at_boot,
    ));
    let needs = &[EmulatedCells, Source, Opd, Inhibits, Edges];
    cases.push(Case::new("gauge::both_absent_at_boot", &["HEAT-4"], needs, both_absent_at_boot));
    cases
}

fn configured_value(bench: &Bench, register: u16) -> Outcome<u16> {
    Ok(bench.figure::<Count>(&format!("GAU-1.register_{register:X}"))?.value() as u16)
}

async fn read_shadow(bench: &mut Bench, pack: Pack) -> Outcome<Vec<(u16, u16)>> {
    let mut shadow = Vec::new();
    for register in SHADOW {
        shadow.push((register, bench.read_gauge(pack, register).await?));
    }
    Ok(shadow)
}

/// Such as `0x1c8=0x2000, 0x1c9=0x0000 and 3 more`.
fn listed(registers: &[(u16, u16)]) -> String {
    let shown =
        registers.iter().take(3).map(|(register, value)| format!("{register:#x}={value:#06x}"));
    let shown = shown.collect::<Vec<_>>().join(", ");
    match registers.len() {
        0..=3 => shown,
        all => format!("{shown} and {} more", all - 3),
    }
}

/// The shadow as NV loads it is the baseline, so that a stray write from an earlier boot cannot hide.
async fn configuration(bench: &mut Bench) -> Outcome {
    bench.step("Read each gauge's shadow, fresh from NV and again after a boot");
    let mut configuration = Vec::new();
    for register in CONFIGURED {
        configuration.push((register, configured_value(bench, register)?));
    }
    bench.hold_in_reset().await?;
    let mut baselines = Vec::new();
    for pack in Pack::ALL {
        bench.reset_gauge(pack).await?;
        baselines.push(read_shadow(bench, pack).await?);
    }
    bench.reset().await?;
    bench.await_telemetry().await?;
    bench.wait(bench.figure_time("GAU-1.settling")?).await?;
    bench.halt_for_gauges().await?;
    for (pack, baseline) in Pack::ALL.into_iter().zip(baselines) {
        let is_configuration = |(register, _): &(u16, u16)| CONFIGURED.contains(register);
        let (mut wrong, mut changed): (Vec<_>, Vec<_>) =
            read_shadow(bench, pack).await?.into_iter().partition(is_configuration);
        wrong.retain(|pair| !configuration.contains(pair));
        changed.retain(|pair| !baseline.contains(pair));
        let mut unloaded = Vec::new();
        for (working, shadow) in LOADED {
            let value = bench.read_gauge(pack, working).await?;
            unloaded
                .extend((!configuration.contains(&(shadow, value))).then_some((working, value)));
        }
        for (name, found) in
            [("wrong_values", wrong), ("stray_writes", changed), ("not_loaded", unloaded)]
        {
            if !found.is_empty() {
                bench.step(format!("Read {} from {pack}'s gauge after a boot", listed(&found)));
            }
            bench.check(
                pack.key(&format!("gauge.{name}")),
                Reading::count(found.len()),
                "GAU-1.wrong",
            )?;
        }
    }
    Ok(())
}

/// A gauge whose NV was written by older firmware may differ in any one value. The two gauges each take
/// half of the registers, one for each boot.
async fn one_value_wrong(bench: &mut Bench) -> Outcome {
    /// In none of the registers does this bit change how the gauge is reached.
    const FLIPPED: u16 = 1 << 2;
    let mut left_wrong = Vec::new();
    bench.await_telemetry().await?;
    bench.halt_for_gauges().await?;
    for registers in CONFIGURED.chunks(2) {
        bench.step("Flipped a bit in one configuration value of each gauge, and reset the MCU");
        for (pack, &register) in Pack::ALL.into_iter().zip(registers) {
            bench.write_gauge(pack, register, configured_value(bench, register)? ^ FLIPPED).await?;
        }
        bench.reset().await?;
        bench.await_telemetry().await?;
        bench.halt_for_gauges().await?;
        for (pack, &register) in Pack::ALL.into_iter().zip(registers) {
            let (held, right) =
                (bench.read_gauge(pack, register).await?, configured_value(bench, register)?);
            if held != right {
                left_wrong.push((register, held));
                bench.write_gauge(pack, register, right).await?;
            }
        }
    }
    if !left_wrong.is_empty() {
        bench.step(format!("Read {} after a boot with only that value wrong", listed(&left_wrong)));
    }
    bench
        .check("gauge.values_left_wrong", Reading::count(left_wrong.len()), "GAU-1.wrong")
        .map(drop)
}

/// From before the image's first boot, and across what a run does to a card again and again: a reset
/// and a power cycle.
async fn nv_writes(bench: &mut Bench) -> Outcome {
    bench.step("Counted each gauge's NV writes at check-in, and again after three boots");
    let watch = bench.figure_time("GAU-2.watch")?;
    bench.await_telemetry().await?;
    bench.wait(watch).await?;
    bench.halt_for_gauges().await?;
    bench.reset().await?;
    bench.await_telemetry().await?;
    bench.power_cycle().await?;
    bench.await_telemetry().await?;
    bench.wait(watch).await?;
    bench.halt_for_gauges().await?;
    for pack in Pack::ALL {
        let (left, stage) = (bench.nv_writes_left(pack).await?, bench.learn_stage(pack).await?);
        let unknown = || Stop::Inconclusive(format!("{pack}'s gauge did not answer at check-in"));
        let spent = bench.nv_writes_at_check_in(pack).ok_or_else(unknown)?.abs_diff(left);
        bench.check(pack.key("nv_writes_spent"), Reading::count(spent), "GAU-2.spent")?;
        bench.check(pack.key("nv_writes_left"), Reading::count(left), "GAU-2.left")?;
        bench.check(pack.key("learn_stage"), Reading::count(stage), "GAU-2.stage")?;
    }
    Ok(())
}

/// One pack without a gauge must not take the card down.
async fn absent_at_boot(bench: &mut Bench, pack: Pack) -> Outcome {
    bench.step(format!("Booted with {pack}'s gauge unpowered"));
    Outage::Unpowered.begin(bench, pack).await?;
    bench.power_cycle().await?;
    let booted = bench.mark().await?;
    bench.wait(response(bench)?).await?;
    bench.longest_silence(booted).await?;

    bench.step(format!("Gave {pack}'s gauge its power after the boot"));
    Outage::Unpowered.end(bench, pack).await?;
    keep_awake(bench).await?;
    check_reports_again(bench, pack, "HEAT-4.sets_up_again").await?;
    check_heartbeats(bench, booted).await
}

/// With nothing known of the packs, a card at room temperature stays on the bus, and does not heat.
async fn both_absent_at_boot(bench: &mut Bench) -> Outcome {
    bench.step("Booted with both gauges unpowered");
    unpower_both_gauges(bench).await?;
    let switched = bench.power_cycle().await?;
    let booted = bench.mark().await?;
    bench.wait(response(bench)?).await?;
    bench.check_edges(switched, Signal::Heater, true, "heater.starts", "HEAT-4.starts").await?;
    check_heartbeats(bench, booted).await
}
