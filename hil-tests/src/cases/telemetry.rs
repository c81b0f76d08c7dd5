//! What the card reports, against what the fixture applies and measures.

use batt_harness::Field;
use batt_harness::Need::{EmulatedCells, GaugeTap, Heating, Load, Source, Thermistors};
use batt_harness::prelude::*;

use super::flow::FULL_CELL_LIMIT;
use super::thermal::start_heating;

pub(crate) fn cases() -> Vec<Case> {
    vec![
        Case::new(
            "telemetry::fields",
            &["TLM-1"],
            &[EmulatedCells, Thermistors, Source, Load, GaugeTap],
            fields,
        ),
        Case::new("telemetry::status", &["TLM-1"], &[Heating, Thermistors], status),
        Case::new(
            "telemetry::tpdos",
            &["TLM-2"],
            &[EmulatedCells, Thermistors, Load],
            super::tpdos::tpdos,
        ),
    ]
}

/// Four different voltages. Pack 1's total is 20 mV up, so the packs' currents differ too.
pub(super) fn distinct_cells() -> Cells {
    Cell::ALL
        .into_iter()
        .zip([3.62, 3.92, 3.84, 3.68])
        .fold(Cells::all(Bench::NOMINAL), |cells, (cell, voltage)| cells.with(cell, volts(voltage)))
}

/// Each pack's lowest, steady and highest Temp1. All are in the range that allows a charge.
const TEMP1: [[Celsius; 3]; 2] =
    [[celsius(6.0), celsius(16.0), celsius(27.0)], [celsius(20.0), celsius(31.0), celsius(41.0)]];

/// Temp2 is given the other pack's value, so that it cannot pass for Temp1.
pub(super) async fn set_temperatures(bench: &mut Bench, which: usize) -> Outcome {
    for pack in Pack::ALL {
        let [own, other] = [pack, pack.other()].map(|pack| TEMP1[pack.index()][which]);
        bench.set_thermistor(pack.lower(), Thermistor::At(own)).await?;
        bench.set_thermistor(pack.upper(), Thermistor::At(other)).await?;
    }
    Ok(())
}

/// Checks what a pack reports, less the truth.
async fn check_error<Q: Quantity>(
    bench: &mut Bench,
    pack: Pack,
    name: &str,
    (field, truth): (Field<Q>, Reading<Q>),
    limit: &str,
) -> Outcome {
    let error = Reading::exact(bench.reported(pack, field).await?) - truth;
    bench.check(pack.key(&format!("{name}_error")), error, &format!("TLM-1.{limit}")).map(drop)
}

async fn pack_currents(bench: &mut Bench) -> Outcome<[Reading<Amps>; 2]> {
    Ok([bench.pack_current(Pack::ALL[0]).await?, bench.pack_current(Pack::ALL[1]).await?])
}

async fn fields(bench: &mut Bench) -> Outcome {
    let (cells, dwell) = (distinct_cells(), bench.figure_time("TLM-1.dwell")?);
    bench.step("Gave every cell and thermistor a value of its own, and restarted the gauges");
    bench.await_telemetry().await?;
    bench.limit_cells(FULL_CELL_LIMIT).await?;
    bench.set_cells(cells).await?;
    set_temperatures(bench, 1).await?;
    bench.halt_for_gauges().await?;
    bench.restart_gauges().await?;
    bench.resume().await?;

    // Each extreme is a value that nothing takes again, so that it cannot pass for a present one.
    bench.step("Took each current, temperature and cell voltage to its extremes");
    bench.charge_at(bench.figure("TLM-1.peak_charge")?).await?;
    set_temperatures(bench, 2).await?;
    bench.wait(dwell).await?;
    let highest = pack_currents(bench).await?;
    bench.discharge_at(bench.figure("TLM-1.peak_discharge")?).await?;
    set_temperatures(bench, 0).await?;
    bench.wait(dwell).await?;
    let lowest = pack_currents(bench).await?;
    bench.discharge_at(amps(0.0)).await?;
    set_temperatures(bench, 1).await?;
    let [first, second] = Pack::ALL;
    let spread = cells.tilted(first.upper(), volts(4.04)).tilted(second.lower(), volts(3.96));
    bench.set_cells(spread).await?;
    bench.wait(dwell / 4).await?;
    let mut cell_extremes = Vec::new();
    for cell in [first.upper(), first.lower(), second.lower(), second.upper()] {
        cell_extremes.push(bench.cell_voltage(cell).await?);
    }
    bench.set_cells(cells).await?;

    steady(bench, true).await?;
    steady(bench, false).await?;

    bench.step("Read the extremes");
    for pack in Pack::ALL {
        let index = pack.index();
        for (name, pair) in [
            ("max_cell_voltage", (reported::MAX_CELL_VOLTAGE, cell_extremes[2 * index])),
            ("min_cell_voltage", (reported::MIN_CELL_VOLTAGE, cell_extremes[2 * index + 1])),
        ] {
            check_error(bench, pack, name, pair, "cell_extreme").await?;
        }
        for (name, pair) in [
            ("max_current", (reported::MAX_CURRENT, highest[index])),
            ("min_current", (reported::MIN_CURRENT, lowest[index])),
        ] {
            check_error(bench, pack, name, pair, "current_extreme").await?;
        }
        bench.step("Read the voltages, temperatures and capacities");
        voltages(bench, pack).await?;
        temperatures(bench, pack).await?;
        capacities(bench, pack).await?;
    }
    Ok(())
}

/// The fields that follow the current, with it flowing one way.
async fn steady(bench: &mut Bench, charging: bool) -> Outcome {
    let direction = if charging { "charge" } else { "discharge" };
    let current: Amps = bench.figure(&format!("TLM-1.{direction}"))?;
    bench.step(format!("Held a {direction} of {current}"));
    if charging {
        bench.charge_at(current).await?
    } else {
        bench.discharge_at(current).await?
    };
    bench.wait(bench.figure_time("TLM-1.dwell")?).await?;
    let mut before = Vec::new();
    for pack in Pack::ALL {
        let capacity = bench.reported(pack, reported::CAPACITY).await?;
        before.push(Reading::exact(capacity) - bench.pack_charge(pack).await?);
    }
    let moved: MilliampHours = bench.figure("TLM-1.moved")?;
    bench.wait(seconds(3.6 * moved.value() / current.value()).into()).await?;
    for pack in Pack::ALL {
        let current = bench.pack_current(pack).await?;
        for (name, field) in
            [("current", reported::CURRENT), ("average_current", reported::AVERAGE_CURRENT)]
        {
            check_error(bench, pack, &format!("{direction}.{name}"), (field, current), "current")
                .await?;
        }
        let counted = before[pack.index()] + bench.pack_charge(pack).await?;
        let name = format!("{direction}.capacity");
        check_error(bench, pack, &name, (reported::CAPACITY, counted), "capacity").await?;

        let (name, field, register) = if charging {
            ("time_to_full", reported::TIME_TO_FULL, 0x020)
        } else {
            ("time_to_empty", reported::TIME_TO_EMPTY, 0x011)
        };
        let time = seconds((gauge_register(bench, pack, register).await? * 5.625).min(65_535.0));
        check_error(bench, pack, name, (field, Reading::exact(time)), "time").await?;
    }
    Ok(())
}

/// What only the gauge knows is read from it through the fixture's own tap.
async fn gauge_register(bench: &mut Bench, pack: Pack, register: u16) -> Outcome<f64> {
    bench.halt_for_gauges().await?;
    let value = bench.read_gauge(pack, register).await?;
    bench.resume().await.map(|_| value.into())
}

async fn voltages(bench: &mut Bench, pack: Pack) -> Outcome {
    let (lower, upper) =
        (bench.cell_voltage(pack.lower()).await?, bench.cell_voltage(pack.upper()).await?);
    let lowest = if lower.value < upper.value { lower } else { upper };
    check_error(bench, pack, "voltage", (reported::PACK_VOLTAGE, lower + upper), "pack").await?;
    for (name, pair) in [
        ("cell1.voltage", (reported::CELL1_VOLTAGE, lower)),
        ("cell2.voltage", (reported::CELL2_VOLTAGE, upper)),
        ("lowest_cell_voltage", (reported::LOWEST_CELL_VOLTAGE, lowest)),
        ("average_cell_voltage", (reported::AVERAGE_CELL_VOLTAGE, lowest)),
    ] {
        check_error(bench, pack, name, pair, "cell").await?;
    }
    Ok(())
}

async fn temperatures(bench: &mut Bench, pack: Pack) -> Outcome {
    let error = bench.figure("TLM-1.thermistor_error")?;
    let [lowest, steady, highest] =
        TEMP1[pack.index()].map(|temperature| Reading::new(temperature, error));
    for (name, pair) in [
        ("temperature", (reported::TEMPERATURE, steady)),
        ("average_temperature", (reported::AVERAGE_TEMPERATURE, steady)),
        ("max_temperature", (reported::MAX_TEMPERATURE, highest)),
        ("min_temperature", (reported::MIN_TEMPERATURE, lowest)),
    ] {
        check_error(bench, pack, name, pair, "temperature").await?;
    }
    Ok(())
}

async fn capacities(bench: &mut Bench, pack: Pack) -> Outcome {
    let left = gauge_register(bench, pack, 0x005).await? / 2.0;
    let full = gauge_register(bench, pack, 0x035).await? / 2.0;
    let cycles = (gauge_register(bench, pack, 0x017).await? * 0.16).floor();
    for (name, field, value) in
        [("capacity", reported::CAPACITY, left), ("full_capacity", reported::FULL_CAPACITY, full)]
    {
        let truth = Reading::exact(milliamp_hours(value));
        check_error(bench, pack, name, (field, truth), "capacity").await?;
    }
    let share = Reading::exact(percent(100.0 * left / full.max(1.0)));
    check_error(bench, pack, "state_of_charge", (reported::STATE_OF_CHARGE, share), "charge")
        .await?;
    check_error(bench, pack, "cycles", (reported::CYCLES, Reading::exact(count(cycles))), "exact")
        .await
}

/// The status byte follows the heaters, and shows no disable while both directions are allowed. The
/// STAT bits are not judged: on the card as drawn they always read 1.
async fn status(bench: &mut Bench) -> Outcome {
    let dwell = bench.figure_time("TLM-1.dwell")?;
    bench.step("Read the status of a warm card");
    bench.await_telemetry().await?;
    bench.wait(dwell / 2).await?;
    for (heating, name, mask) in [(false, "status_when_warm", 7), (true, "status_when_heating", 1)]
    {
        if heating {
            start_heating(bench).await?;
            bench.wait(dwell).await?;
        }
        let expected = u8::from(bench.is_on(Signal::Heater).await?);
        for pack in Pack::ALL {
            let status = bench.reported(pack, reported::STATUS).await?.value() as u8;
            let wrong = (status & mask ^ expected).count_ones() as usize;
            bench.check(
                pack.key(&format!("{name}.wrong_bits")),
                Reading::count(wrong),
                "TLM-1.exact",
            )?;
        }
    }
    Ok(())
}
