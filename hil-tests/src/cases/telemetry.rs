//! What the card reports, against what the fixture applies and measures.

use batt_harness::Field;
use batt_harness::Need::{
    EmulatedCells, GaugeTap, Load, NoOperator, Opd, Pins, Sees, Source, Thermistors,
};
use batt_harness::prelude::*;

use super::agreement::check_agreement;
use super::averages::averages;
use super::flow::{FULL_CELL_LIMIT, STRONG_CELLS, pack_voltage};
use super::heater::HEAT;
use super::pace::{await_awake, response, within};
use super::registers::{
    CYCLES, FULL_CAP_REP, MAX_MIN_CURR, MAX_MIN_TEMP, MAX_MIN_VOLT, write_capacity, write_counts,
};
use super::status::{status, status_pins};
use super::thermal::override_unless_flight;
use super::tpdos::tpdos;
use crate::levels::reaches;

pub(crate) fn cases() -> Vec<Case> {
    let all = &[
        EmulatedCells,
        Thermistors,
        Source,
        Load,
        GaugeTap,
        Opd,
        STRONG_CELLS,
        Sees(Signal::Heater),
    ];
    // An average would catch up while an operator confirmed the step.
    let stepping = &[EmulatedCells, Thermistors, Source, Load, GaugeTap, STRONG_CELLS, NoOperator];
    let distinct = &[EmulatedCells, Thermistors, Load, STRONG_CELLS];
    vec![
        Case::new("telemetry::fields", &["TLM-1"], all, fields),
        Case::new("telemetry::averages", &["TLM-1"], stepping, averages),
        Case::new("telemetry::status", &["TLM-1"], HEAT, status),
        Case::new("telemetry::status_pins", &["TLM-1"], &[Pins], status_pins),
        Case::new("telemetry::tpdos", &["TLM-2", "TLM-1"], distinct, tpdos),
    ]
}

/// Four different voltages. Pack 1's total is 20 mV up, so the packs' currents differ too.
pub(super) fn distinct_cells() -> Cells {
    Cell::ALL
        .into_iter()
        .zip([3.62, 3.92, 3.84, 3.68])
        .fold(Cells::all(Bench::NOMINAL), |cells, (cell, voltage)| cells.with(cell, volts(voltage)))
}

/// Each pack's Temp1, in the range that allows a charge.
pub(super) const MILD: [Celsius; 2] = [celsius(14.0), celsius(42.0)];
const FROZEN: [Celsius; 2] = [celsius(-17.0), celsius(-8.0)];

/// Temp2 is given the other pack's value, so that it cannot pass for Temp1.
pub(super) async fn set_temperatures(bench: &mut Bench, temp1: [Celsius; 2]) -> Outcome {
    for pack in Pack::ALL {
        let [own, other] = [pack, pack.other()].map(|pack| temp1[pack.index()]);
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

/// For the end of a long test: values that were right at first may have stopped changing since.
pub(super) async fn check_still_follows(bench: &mut Bench) -> Outcome {
    let cell = Bench::NOMINAL - volts(0.15);
    bench.step(format!("Moved every cell to {cell}, long after the boot"));
    bench.set_cells(Cells::all(cell)).await?;
    let most = bench.limit_max::<Volts>("TLM-1.pack")?;
    for pack in Pack::ALL {
        within(bench, response(bench)?, async |bench| {
            let error = bench.reported(pack, reported::PACK_VOLTAGE).await? - cell * 2.0;
            Ok(error.value().abs() <= most.value() / 2.0)
        })
        .await?;
        let truth = pack_voltage(bench, pack).await?;
        check_error(bench, pack, "late.voltage", (reported::PACK_VOLTAGE, truth), "pack").await?;
    }
    Ok(())
}

async fn pack_currents(bench: &mut Bench) -> Outcome<[Reading<Amps>; 2]> {
    Ok([bench.pack_current(Pack::ALL[0]).await?, bench.pack_current(Pack::ALL[1]).await?])
}

/// Restarts the gauges on what the fixture now applies, and gives a value of its own to each register
/// that would otherwise be zero, or equal to another. The core is left halted.
async fn make_distinct(bench: &mut Bench) -> Outcome {
    bench.halt_for_gauges().await?;
    bench.restart_gauges().await?;
    let counts = Entry::new([milliamp_hours(1130.0), milliamp_hours(790.0)], 0, 0);
    write_counts(bench, counts.with_mixed([milliamp_hours(2000.0), milliamp_hours(1700.0)]))
        .await?;
    // 57 and -33 °C, and 61 and -38 °C. The cycles stay under the ten at which a gauge logs to its NV.
    for (pack, (full, cycles, extremes)) in
        Pack::ALL.into_iter().zip([(2500.0, 26, 0x39DF), (2380.0, 44, 0x3DDA)])
    {
        write_capacity(bench, pack, FULL_CAP_REP, milliamp_hours(full)).await?;
        bench.write_gauge(pack, MAX_MIN_TEMP, extremes).await?;
        if bench.read_gauge(pack, CYCLES).await? < cycles {
            bench.write_gauge(pack, CYCLES, cycles).await?;
        }
    }
    Ok(())
}

async fn fields(bench: &mut Bench) -> Outcome {
    bench.step("Gave every cell, thermistor and count a value of its own, under charge");
    bench.await_telemetry().await?;
    override_unless_flight(bench).await?;
    bench.limit_cells(FULL_CELL_LIMIT).await?;
    bench.set_cells(distinct_cells()).await?;
    set_temperatures(bench, MILD).await?;
    bench.charge_at(bench.figure("TLM-1.charge")?).await?;
    // A gauge that still hibernated would miss the extremes.
    await_awake(bench).await?;
    make_distinct(bench).await?;
    let extremes = visit_extremes(bench).await?;
    bench.resume().await?;
    check_agreement(bench, "charge").await?;
    for pack in Pack::ALL {
        check_against_fixture(bench, pack, "charge", MILD).await?;
        extremes.check(bench, pack).await?;
    }

    bench.step("Discharged both packs below freezing");
    bench.discharge_at(bench.figure("TLM-1.discharge")?).await?;
    set_temperatures(bench, FROZEN).await?;
    make_distinct(bench).await?;
    bench.resume().await?;
    // The heaters' current is part of the discharge, so it must have come, if it is going to.
    reaches(bench, Signal::Heater, true, response(bench)?).await?;
    bench.wait(2 * bench.figure_time("GAU-1.task")?).await?;
    check_agreement(bench, "discharge").await?;
    for pack in Pack::ALL {
        check_against_fixture(bench, pack, "discharge", FROZEN).await?;
    }
    Ok(())
}

/// What the fixture measured at the ends of an excursion. Each has the highest first.
struct Extremes {
    currents: [[Reading<Amps>; 2]; 2],
    cells: Vec<Reading<Volts>>,
}

/// Each extreme is a value that nothing takes again, so that it cannot pass for a present one. The core
/// must be halted, and the charge is as it was afterwards.
async fn visit_extremes(bench: &mut Bench) -> Outcome<Extremes> {
    let (cells, dwell) = (distinct_cells(), 3 * bench.figure_time("GAU-1.task")?);
    // The first conversions after a restart may be false.
    for pack in Pack::ALL {
        bench.write_gauge(pack, MAX_MIN_VOLT, 0x00FF).await?;
        bench.write_gauge(pack, MAX_MIN_CURR, 0x807F).await?;
    }
    bench.charge_at(bench.figure("TLM-1.peak_charge")?).await?;
    bench.wait(dwell).await?;
    let highest = pack_currents(bench).await?;
    bench.discharge_at(bench.figure("TLM-1.peak_discharge")?).await?;
    bench.wait(dwell).await?;
    let lowest = pack_currents(bench).await?;

    bench.charge_at(bench.figure("TLM-1.charge")?).await?;
    let [first, second] = Pack::ALL;
    bench
        .set_cells(cells.tilted(first.upper(), volts(4.04)).tilted(second.lower(), volts(3.96)))
        .await?;
    bench.wait(dwell).await?;
    let mut extremes = Extremes { currents: [highest, lowest], cells: Vec::new() };
    for cell in [first.upper(), first.lower(), second.lower(), second.upper()] {
        extremes.cells.push(bench.cell_voltage(cell).await?);
    }
    bench.set_cells(cells).await?;
    bench.wait(bench.figure_time("HEAT-4.cell_settling")?).await.map(|()| extremes)
}

impl Extremes {
    async fn check(&self, bench: &mut Bench, pack: Pack) -> Outcome {
        let index = pack.index();
        for (name, pair) in [
            ("max_cell_voltage", (reported::MAX_CELL_VOLTAGE, self.cells[2 * index])),
            ("min_cell_voltage", (reported::MIN_CELL_VOLTAGE, self.cells[2 * index + 1])),
        ] {
            check_error(bench, pack, name, pair, "cell_extreme").await?;
        }
        for (name, pair) in [
            ("max_current", (reported::MAX_CURRENT, self.currents[0][index])),
            ("min_current", (reported::MIN_CURRENT, self.currents[1][index])),
        ] {
            check_error(bench, pack, name, pair, "current_extreme").await?;
        }
        Ok(())
    }
}

/// The fields that the fixture can measure for itself. The averages follow from these in the gauge.
async fn check_against_fixture(
    bench: &mut Bench,
    pack: Pack,
    state: &str,
    temp1: [Celsius; 2],
) -> Outcome {
    let (lower, upper) =
        (bench.cell_voltage(pack.lower()).await?, bench.cell_voltage(pack.upper()).await?);
    let lowest = if lower.value < upper.value { lower } else { upper };
    // The readings under charge go by the plain names.
    let named =
        |name: &str| if state == "charge" { name.to_owned() } else { format!("{state}.{name}") };
    check_error(bench, pack, &named("voltage"), (reported::PACK_VOLTAGE, lower + upper), "pack")
        .await?;
    for (name, pair) in [
        ("cell1.voltage", (reported::CELL1_VOLTAGE, lower)),
        ("cell2.voltage", (reported::CELL2_VOLTAGE, upper)),
        ("lowest_cell_voltage", (reported::LOWEST_CELL_VOLTAGE, lowest)),
    ] {
        check_error(bench, pack, &named(name), pair, "cell").await?;
    }
    let current = (reported::CURRENT, bench.pack_current(pack).await?);
    check_error(bench, pack, &format!("{state}.current"), current, "current").await?;
    let temperature = Reading::new(temp1[pack.index()], bench.figure("TLM-1.thermistor_error")?);
    check_error(
        bench,
        pack,
        &named("temperature"),
        (reported::TEMPERATURE, temperature),
        "temperature",
    )
    .await
}
