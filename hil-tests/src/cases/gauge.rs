//! What the firmware does to the gauges, and with what they tell it.

use batt_harness::Need::{EmulatedCells, GaugeTap, Load, Source, Thermistors};
use batt_harness::prelude::*;

use super::flow::Flow;
use super::thermal::{WARM, set_both};

const SHADOW: std::ops::Range<u16> = 0x180..0x1E0;
/// The registers that firmware must configure. The limits file has the value of each.
#[rustfmt::skip]
const CONFIGURED: [u16; 23] = [
    0x19C, 0x19E, 0x1A0, 0x1A1, 0x1A2, 0x1A3, 0x1A5, 0x1A6, 0x1A8, 0x1A9, 0x1B0, 0x1B1,
    0x1B2, 0x1B3, 0x1B5, 0x1B7, 0x1B8, 0x1B9, 0x1BA, 0x1C6, 0x1C9, 0x1CA, 0x1CB,
];

pub(crate) fn cases() -> Vec<Case> {
    let mut cases = vec![
        Case::new("gauge::configuration", &["GAU-1"], &[EmulatedCells, GaugeTap], configuration),
        Case::new("gauge::nv_writes", &["GAU-2"], &[GaugeTap], nv_writes),
        Case::new(
            "gauge::cell_ratings",
            &["CELL-1"],
            &[EmulatedCells, Thermistors, Source, Load],
            cell_ratings,
        ),
    ];
    cases.extend(Case::each_pack(
        "gauge::absent_at_boot",
        &["HEAT-4"],
        &[EmulatedCells],
        absent_at_boot,
    ));
    cases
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
        let value: Count = bench.figure(&format!("GAU-1.register_{register:X}"))?;
        configuration.push((register, value.value() as u16));
    }
    bench.hold_in_reset().await?;
    let mut baselines = Vec::new();
    for pack in Pack::ALL {
        bench.reset_gauge(pack).await?;
        baselines.push(read_shadow(bench, pack).await?);
    }
    bench.power_cycle().await?;
    bench.await_telemetry().await?;
    bench.wait(bench.figure_time("GAU-1.settling")?).await?;
    bench.halt_for_gauges().await?;
    for (pack, baseline) in Pack::ALL.into_iter().zip(baselines) {
        let is_configuration = |(register, _): &(u16, u16)| CONFIGURED.contains(register);
        let (mut wrong, mut changed): (Vec<_>, Vec<_>) =
            read_shadow(bench, pack).await?.into_iter().partition(is_configuration);
        wrong.retain(|pair| !configuration.contains(pair));
        changed.retain(|pair| !baseline.contains(pair));
        for (name, found) in [("wrong_values", wrong), ("stray_writes", changed)] {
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
    bench.remove_cells(pack, Cells::all(Bench::NOMINAL)).await?;
    bench.power_cycle().await?;
    let booted = bench.mark().await?;
    bench.wait(bench.figure_time("HEAT-4.boot_watch")?).await?;
    let silence = bench.longest_silence(booted).await?;
    bench.check("heartbeat.longest_gap", silence, "HEAT-4.silence").map(drop)
}

/// Gives the card time to stop a current, and checks what is left of it.
async fn check_stops(bench: &mut Bench, flow: Flow, packs: &[Pack], name: &str) -> Outcome {
    let patience = bench.figure_time("CELL-1.patience")?;
    let began = bench.mark().await?;
    for &pack in packs {
        if bench.is_on(flow.signal(pack)).await? {
            bench.wait_for_edge(began, flow.signal(pack), false, patience).await?;
        }
        let current = flow.settled_current(bench, pack).await?;
        bench.check(pack.key(name), current, "CELL-1.current")?;
    }
    Ok(())
}

/// Only firmware could keep the cells inside their ratings: the S-8209As know nothing of temperature,
/// and cut discharge a quarter of a volt too late.
async fn cell_ratings(bench: &mut Bench) -> Outcome {
    bench.await_telemetry().await?;
    bench.charge_at(bench.figure("PROT-1.current")?).await?;
    for (figure, name) in [("CELL-1.cold", "charge_when_cold"), ("CELL-1.hot", "charge_when_hot")] {
        let temperature: Celsius = bench.figure(figure)?;
        bench.step(format!("Charged both packs at {WARM}, and then at {temperature}"));
        set_both(bench, WARM).await?;
        for pack in Pack::ALL {
            bench
                .expect_level(pack.charging(), true, bench.figure_time("CELL-1.resume_patience")?)
                .await?;
        }
        set_both(bench, temperature).await?;
        check_stops(bench, Flow::Charge, &Pack::ALL, name).await?;
    }
    set_both(bench, WARM).await?;

    let (pack, low) = (Pack::ALL[0], bench.figure::<Volts>("CELL-1.low")?);
    bench.step(format!("Discharged {pack} with a cell at {low}"));
    Flow::Discharge.establish(bench, pack, Flow::Discharge.level()).await?;
    bench.set_cells(Flow::Discharge.with_cell_at(pack.lower(), low)).await?;
    check_stops(bench, Flow::Discharge, &[pack], "discharge_under_rating").await
}
