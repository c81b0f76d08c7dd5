//! What the heaters do when a gauge or a thermistor fails, and when it comes back.

use batt_harness::prelude::*;

use super::outage::Outage;
use super::pace::{await_awake, keep_awake, response, temperature_response, within};
use super::thermal::{
    WARM, await_cold, boot_free_to_heat, check_heat, check_heat_stops, ensure_charge, expect_heat,
    start_heating,
};
use crate::levels::reaches;

const ERROR_REGISTER: u16 = 0x1001;

pub(super) async fn check_heartbeats(bench: &mut Bench, since: Mark) -> Outcome {
    let silence = bench.longest_silence(since).await?;
    bench.check("heartbeat.longest_gap", silence, "HEAT-4.silence").map(drop)
}

/// Moves a pack's cells, and checks that its telemetry follows.
pub(super) async fn check_reports_again(
    bench: &mut Bench,
    pack: Pack,
    limit: &str,
) -> Outcome<bool> {
    let cell = Bench::NOMINAL + millivolts(100.0);
    bench.set_cells(Cells::all(cell)).await?;
    let patience = bench.figure_time("HEAT-4.return_patience")?;
    let is_fresh = async |bench: &mut Bench| {
        Ok(bench.reported(pack, reported::PACK_VOLTAGE).await? > cell + Bench::NOMINAL)
    };
    let reports = within(bench, patience, is_fresh).await?;
    bench.check(pack.key("reports_again"), Reading::yes_no(reports), limit).map(|_| reports)
}

/// Heat stops when a gauge does not acknowledge.
pub(super) async fn gauge_absent(bench: &mut Bench, pack: Pack) -> Outcome {
    start_heating(bench).await?;
    bench.step(format!("Unpowered {pack}'s gauge while heating"));
    // The other pack is about to carry the heaters alone, and needs only its own share of the load.
    bench.discharge_at(bench.figure::<Amps>("GAU-3.awake_load")? / 2.0).await?;
    let removed = Outage::Unpowered.begin(bench, pack).await?;
    let stopped = check_heat_stops(bench, removed, "HEAT-4.stop").await?;
    check_heartbeats(bench, removed).await?;

    bench.step(format!("Gave {pack}'s gauge its power back"));
    Outage::Unpowered.end(bench, pack).await?;
    keep_awake(bench).await?;
    if check_reports_again(bench, pack, "HEAT-4.recovers").await? && !stopped.is_bound() {
        check_heat(bench, true, "heater.resumes", "HEAT-4.sets_up_again").await?;
    }
    Ok(())
}

/// Heat stops when a gauge's bus hangs, comes back with the bus, and stops again the next time.
pub(super) async fn gauge_stuck(bench: &mut Bench, pack: Pack) -> Outcome {
    start_heating(bench).await?;
    bench.step(format!("Held {pack}'s gauge bus low while heating"));
    let held = Outage::BusHeld.begin(bench, pack).await?;
    check_heat_stops(bench, held, "HEAT-4.stop").await?;
    check_heartbeats(bench, held).await?;
    check_announced(bench, held, true).await?;

    bench.step(format!("Let {pack}'s gauge bus go"));
    let freed = Outage::BusHeld.end(bench, pack).await?;
    check_reports_again(bench, pack, "HEAT-4.recovers").await?;
    if !check_heat(bench, true, "heater.resumes", "HEAT-4.recovers").await? {
        return Ok(());
    }
    check_announced(bench, freed, false).await?;

    bench.step(format!("Held {pack}'s gauge bus low a second time"));
    let held = Outage::BusHeld.begin(bench, pack).await?;
    let patience = bench.limit_max::<Seconds>("HEAT-4.stop")? * (4.0 / 3.0);
    let time = bench.delay_until(held, Signal::Heater, false, patience.into()).await?;
    bench.check("heater.time_to_stop_again", time, "HEAT-4.stop").map(drop)
}

/// A failure, and its end, each get one EMCY, and the error register agrees.
async fn check_announced(bench: &mut Bench, since: Mark, failed: bool) -> Outcome {
    let register = bench.sdo_read(ERROR_REGISTER, 0).await?.ok();
    let is_shown = register.is_some_and(|bytes| bytes.iter().any(|&byte| byte & 1 != 0) == failed);
    let is_sent = matches!(bench.emergencies(since)?[..], [only] if (only.code != 0) == failed);
    let name = if failed { "emcy.failure_announced" } else { "emcy.end_announced" };
    bench.check(name, Reading::yes_no(is_shown && is_sent), "HEAT-4.announced").map(drop)
}

/// What would stop the heat also keeps it from starting.
pub(super) async fn no_start(bench: &mut Bench) -> Outcome {
    let ([first, second], cold) = (Pack::ALL, bench.figure("HEAT-1.cold")?);
    let (level, low) = (Cells::all(volts(3.40)), bench.figure::<Volts>("HEAT-4.below")?);
    bench.override_breaker().await?;
    keep_awake(bench).await?;
    ensure_charge(bench).await?;
    await_awake(bench).await?;

    bench.step(format!("Chilled {first} with {} at {low}", second.upper()));
    let began = bench.set_cells(level.tilted(second.upper(), low)).await?;
    let (stop, patience) = (bench.limit_min::<Volts>("HEAT-4.threshold")?, 2 * response(bench)?);
    bench
        .await_reported(second, reported::CELL2_VOLTAGE, patience, "a low cell", |cell| {
            cell < stop + millivolts(10.0)
        })
        .await?;
    bench.set_temperature(first, cold).await?;
    await_cold(bench, first).await?;
    bench.wait(response(bench)?).await?;
    bench
        .check_edges(began, Signal::Heater, true, "heater.starts_on_low_cell", "HEAT-4.starts")
        .await?;

    bench.step(format!(
        "Kept {first} cold, with the cell sound again and {second}'s gauge bus held low"
    ));
    let began = Outage::BusHeld.begin(bench, second).await?;
    bench.set_cells(Cells::all(Bench::NOMINAL)).await?;
    bench.wait(response(bench)?).await?;
    bench
        .check_edges(
            began,
            Signal::Heater,
            true,
            "heater.starts_with_silent_gauge",
            "HEAT-4.starts",
        )
        .await?;
    check_heartbeats(bench, began).await?;

    bench.step(format!("Let {second}'s gauge bus go, with {first} still cold"));
    Outage::BusHeld.end(bench, second).await?;
    check_heat(bench, true, "heater.resumes", "HEAT-4.recovers").await.map(drop)
}

/// Waits for a pack's Temp1 to come within a limit, if it is going to, and checks it.
async fn check_temperature(bench: &mut Bench, pack: Pack, when: &str, limit: &str) -> Outcome {
    let lowest = bench.limit_min::<Celsius>(limit).ok();
    let highest = bench.limit_max::<Celsius>(limit).ok();
    let mut temperature = WARM;
    within(bench, temperature_response(bench)?, async |bench| {
        temperature = bench.reported(pack, reported::TEMPERATURE).await?;
        Ok(lowest.is_none_or(|min| temperature >= min)
            && highest.is_none_or(|max| temperature <= max))
    })
    .await?;
    bench
        .check(pack.key(&format!("temperature_when_{when}")), Reading::exact(temperature), limit)
        .map(drop)
}

/// A broken Temp1 shows in telemetry, a broken Temp2 does not disturb it, and the rest carries on.
pub(super) async fn thermistor_fault(bench: &mut Bench, cell: Cell) -> Outcome {
    let (pack, cold) = (cell.pack(), bench.figure("HEAT-1.cold")?);
    bench.override_breaker().await?;
    keep_awake(bench).await?;
    ensure_charge(bench).await?;
    await_awake(bench).await?;
    let began = bench.mark().await?;
    let own = |name: &str| format!("HEAT-5.{}", if cell.is_lower() { name } else { "unaffected" });

    bench.step(format!("Made the thermistor on {cell} open"));
    bench.set_thermistor(cell, Thermistor::Open).await?;
    if cell.is_lower() {
        bench.set_thermistor(cell.sibling(), Thermistor::At(bench.figure("HEAT-5.cool")?)).await?;
        bench.wait(bench.figure_time("HEAT-5.open_watch")?).await?;
    } else {
        bench.wait(temperature_response(bench)?).await?;
    }
    check_temperature(bench, pack, "open", &own("open")).await?;
    check_temperature(bench, pack.other(), "open", "HEAT-5.unaffected").await?;
    if cell.is_lower() {
        bench.step(format!("Mended the thermistor on {cell}, while its average was still cold"));
        bench.set_thermistor(cell, Thermistor::At(WARM)).await?;
        bench.wait(response(bench)?).await?;
        check_temperature(bench, pack, "mended", "HEAT-5.unaffected").await?;
    }
    bench
        .check_edges(began, Signal::Heater, true, "heater.starts_when_open", "HEAT-5.false_heat")
        .await?;

    bench.step(format!("Made the thermistor on {cell} short"));
    bench.set_thermistor(cell, Thermistor::Short).await?;
    check_temperature(bench, pack, "short", &own("short")).await?;
    check_temperature(bench, pack.other(), "short", "HEAT-5.unaffected").await?;

    // An open thermistor may have started the heat, and the short then stops it.
    expect_heat(bench, false).await?;
    let chilled = if cell.is_lower() { pack.other().lower() } else { cell.sibling() };
    bench.step(format!("Chilled {chilled} with the thermistor on {cell} shorted"));
    bench.set_thermistor(chilled, Thermistor::At(cold)).await?;
    check_heat(bench, true, "heater.starts_when_short", "HEAT-5.still_heats").await?;
    let silence = bench.longest_silence(began).await?;
    bench.check("heartbeat.longest_gap", silence, "HEAT-5.silence").map(drop)
}

/// A shorted Temp1 need not hide a cold pack, since Temp2 is beside it. Once mended, Temp1 counts again.
pub(super) async fn short_hides_cold(bench: &mut Bench) -> Outcome {
    let (pack, cold) = (Pack::ALL[0], bench.figure("HEAT-1.cold")?);
    bench.step(format!("Booted with {pack} at {cold} and its lower thermistor shorted"));
    bench.set_thermistor(pack.upper(), Thermistor::At(cold)).await?;
    bench.set_thermistor(pack.lower(), Thermistor::Short).await?;
    boot_free_to_heat(bench).await?;
    let heats = reaches(bench, Signal::Heater, true, response(bench)?).await?;
    bench.check("heater.starts_by_temp2", Reading::yes_no(heats), "HEAT-5.uses_temp2")?;

    bench.step(format!("Mended {pack}'s lower thermistor at {cold}, and warmed the upper one"));
    bench.set_thermistor(pack.lower(), Thermistor::At(cold)).await?;
    bench.set_thermistor(pack.upper(), Thermistor::At(WARM)).await?;
    await_cold(bench, pack).await?;
    check_heat(bench, true, "heater.starts_once_mended", "HEAT-5.still_heats").await.map(drop)
}
