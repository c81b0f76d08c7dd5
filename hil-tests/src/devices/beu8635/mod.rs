//! The CAES BEU8635-08: balancing, the cell outputs and the overvoltage latch.

use batt_harness::prelude::*;
use batt_harness::{Device, Terminal};

use super::beu8635_bus as bus;

pub(crate) static BEU8635: Device = Device::new(
    "beu8635",
    "CAES BEU8635-08",
    TERMINALS,
    include_str!("../../beu8635-limits.toml"),
    cases,
);

const TERMINALS: &[Terminal] = &[
    Terminal::output("cell1", Unit::Volt, [0.0, 3.7, 4.5], "aux1"),
    Terminal::output("cell2", Unit::Volt, [0.0, 3.7, 4.5], "aux2"),
    Terminal::output("cell3", Unit::Volt, [0.0, 3.7, 4.5], "aux3"),
    Terminal::output("cell4", Unit::Volt, [0.0, 3.7, 4.5], "aux4"),
    Terminal::output("cell5", Unit::Volt, [0.0, 3.7, 4.5], "aux5"),
    Terminal::output("cell6", Unit::Volt, [0.0, 3.7, 4.5], "aux6"),
    Terminal::output("cell7", Unit::Volt, [0.0, 3.7, 4.5], "aux7"),
    Terminal::output("cell8", Unit::Volt, [0.0, 3.7, 4.5], "aux8"),
    Terminal::output("address", Unit::Count, [0.0, 5.0, 30.0], "aux10"),
    Terminal::output("power", Unit::Volt, [0.0, 30.0, 30.0], "aux9"),
    Terminal::input("cell1_voltage", Unit::Volt, "aux1.v"),
    Terminal::input("cell2_voltage", Unit::Volt, "aux2.v"),
    Terminal::input("cell3_voltage", Unit::Volt, "aux3.v"),
    Terminal::input("cell4_voltage", Unit::Volt, "aux4.v"),
    Terminal::input("cell5_voltage", Unit::Volt, "aux5.v"),
    Terminal::input("cell6_voltage", Unit::Volt, "aux6.v"),
    Terminal::input("cell7_voltage", Unit::Volt, "aux7.v"),
    Terminal::input("cell8_voltage", Unit::Volt, "aux8.v"),
    Terminal::input("cell1_current", Unit::Ampere, "aux1.i"),
    Terminal::input("cell2_current", Unit::Ampere, "aux2.i"),
    Terminal::input("cell3_current", Unit::Ampere, "aux3.i"),
    Terminal::input("cell4_current", Unit::Ampere, "aux4.i"),
    Terminal::input("cell5_current", Unit::Ampere, "aux5.i"),
    Terminal::input("cell6_current", Unit::Ampere, "aux6.i"),
    Terminal::input("cell7_current", Unit::Ampere, "aux7.i"),
    Terminal::input("cell8_current", Unit::Ampere, "aux8.i"),
    Terminal::signal("ov_prot", "in1"),
    Terminal::signal("high_cell", "in2"),
    Terminal::signal("low_cell", "in3"),
];

pub(super) const CELLS: std::ops::RangeInclusive<usize> = 1..=8;
const NOMINAL: Volts = volts(3.7);

fn cases() -> Vec<Case> {
    vec![
        Case::new("beu8635::monitoring", &["BEU-1"], &[], bus::monitoring),
        Case::new("beu8635::balancing", &["BEU-2"], &[], balancing),
        Case::new("beu8635::convergence", &["BEU-3"], &[], convergence),
        Case::new("beu8635::high_and_low_cell", &["BEU-4"], &[], high_and_low_cell),
        Case::new("beu8635::overvoltage_latch", &["BEU-5"], &[], overvoltage_latch),
        Case::new("beu8635::off_drain", &["BEU-6"], &[], off_drain),
        Case::new("beu8635::requests", &["BEU-7"], &[], bus::requests),
        Case::new("beu8635::remote_terminal", &["BEU-8"], &[], bus::remote_terminal),
    ]
}

pub(super) async fn power_up(bench: &mut Bench) -> Outcome {
    bench.step("Connected eight level cells, and then the 30 V");
    bench.set_nominal().await?;
    bench.wait(bench.figure_time("BEU-1.start_up")?).await
}

pub(super) async fn set_cell(
    bench: &mut Bench,
    cell: usize,
    voltage: Volts,
) -> Outcome<(Mark, Reading<Volts>)> {
    let moved = bench.set(&format!("cell{cell}"), voltage).await?;
    Ok((moved, bench.measure(&format!("cell{cell}_voltage")).await?))
}

/// `quantity` is `voltage` or `current`.
pub(super) async fn each_cell<Q: Quantity>(
    bench: &mut Bench,
    quantity: &str,
) -> Outcome<Vec<Reading<Q>>> {
    let mut readings = Vec::new();
    for cell in CELLS {
        readings.push(bench.measure(&format!("cell{cell}_{quantity}")).await?);
    }
    Ok(readings)
}

pub(super) fn mean<Q: Quantity>(readings: &[Reading<Q>]) -> Reading<Q> {
    let total = readings.iter().fold(Reading::exact(Q::from_value(0.0)), |total, &one| total + one);
    total * (readings.len() as f64).recip()
}

/// Each cell in turn is taken above the others, and then below them.
async fn balancing(bench: &mut Bench) -> Outcome {
    power_up(bench).await?;
    let drain = -mean(&each_cell::<Amps>(bench, "current").await?);
    bench.check("balance.drain", drain, "BEU-2.drain")?;
    let apart: Volts = bench.figure("BEU-2.deviation")?;
    for cell in CELLS {
        bench.step(format!("Moved cell {cell} {apart} each way from the others"));
        let mut points = Vec::new();
        for step in [apart, -apart] {
            let (_, voltage) = set_cell(bench, cell, NOMINAL + step).await?;
            // A share of the step moves the average with it.
            let deviation = voltage - mean(&each_cell(bench, "voltage").await?);
            points.push((deviation, bench.measure::<Amps>(&format!("cell{cell}_current")).await?));
        }
        set_cell(bench, cell, NOMINAL).await?;
        let resistance = (points[0].0 - points[1].0) / (points[1].1 - points[0].1);
        bench.check(format!("cell{cell}.balance_resistance"), resistance, "BEU-2.resistance")?;
    }
    Ok(())
}

/// The fixture plays eight small cells, each of which moves by the charge that the unit gives it.
async fn convergence(bench: &mut Bench) -> Outcome {
    let volts_per_amp = bench.figure::<Ohms>("BEU-3.cell_response")?.value();
    power_up(bench).await?;
    bench.step("Let the unit balance cells that began up to 200 mV apart");
    bench.begin_plot("The highest and the lowest cell");
    let mut cells = [3.62, 3.78, 3.70, 3.60, 3.80, 3.66, 3.75, 3.69].map(volts);
    for _ in 0..bench.figure::<Count>("BEU-3.steps")?.value() as usize {
        for (cell, voltage) in CELLS.zip(cells) {
            bench.set(&format!("cell{cell}"), voltage).await?;
        }
        bench.plot("highest", volts(cells.iter().map(|v| v.value()).fold(f64::MIN, f64::max)));
        bench.plot("lowest", volts(cells.iter().map(|v| v.value()).fold(f64::MAX, f64::min)));
        for (voltage, current) in cells.iter_mut().zip(each_cell::<Amps>(bench, "current").await?) {
            // A unit that pushes the wrong way must not run the cells out of the fixture's range.
            *voltage =
                volts((voltage.value() + current.value.value() * volts_per_amp).clamp(3.3, 4.1));
        }
    }
    let settled = each_cell::<Volts>(bench, "voltage").await?;
    for (cell, &voltage) in CELLS.zip(&settled) {
        bench.check(
            format!("cell{cell}.balance_offset"),
            voltage - mean(&settled),
            "BEU-3.deviation",
        )?;
    }
    Ok(())
}

fn comparator(bench: &Bench, output: &str, to: f64) -> Outcome<Search<Volts>> {
    let signal = bench.signal(output)?;
    Ok(Search {
        signal,
        on: true,
        from: NOMINAL,
        to: volts(to),
        resolution: millivolts(0.5),
        patience: bench.figure_time("BEU-4.patience")?,
    })
}

/// The unit has one threshold for all cells. Cell 1's measurement takes its name.
fn on_cell(name: &str, cell: usize) -> String {
    if cell == 1 { name.to_owned() } else { format!("{name}_on_cell{cell}") }
}

async fn high_and_low_cell(bench: &mut Bench) -> Outcome {
    power_up(bench).await?;
    for (output, to, limit) in [("high_cell", 4.32, "BEU-4.high"), ("low_cell", 2.95, "BEU-4.low")]
    {
        for cell in CELLS {
            bench.step(format!("Moved cell {cell} towards {to} V, for {output}"));
            let apply = async |bench: &mut Bench, voltage| set_cell(bench, cell, voltage).await;
            let name = on_cell(&format!("{output}.threshold"), cell);
            comparator(bench, output, to)?.check_threshold(bench, apply, name, limit).await?;
            set_cell(bench, cell, NOMINAL).await?;
        }
    }
    Ok(())
}

async fn cycle_power(bench: &mut Bench) -> Outcome {
    bench.switch_off("power").await?;
    bench.wait(bench.figure_time("BEU-1.start_up")?).await?;
    bench.set("power", volts(30.0)).await?;
    bench.wait(bench.figure_time("BEU-1.start_up")?).await
}

async fn check_latched(bench: &mut Bench, name: &str, latched: bool) -> Outcome<bool> {
    bench.wait(bench.figure_time("BEU-5.settling")?).await?;
    let output = bench.is_on(bench.signal("ov_prot")?).await?;
    let wrong =
        bus::latch_bits(bench).await?.into_iter().chain([output]).filter(|&shown| shown != latched);
    bench.check(format!("ovp.wrong_{name}"), Reading::count(wrong.count()), "BEU-5.wrong")
}

async fn overvoltage_latch(bench: &mut Bench) -> Outcome {
    power_up(bench).await?;
    let latch = comparator(bench, "ov_prot", 4.49)?;
    let first_cell = async |bench: &mut Bench, voltage| set_cell(bench, 1, voltage).await;
    bench.step("Stepped cell 1 to 4.49 V and back");
    if !latch.check_delay(bench, first_cell, "ovp.delay", "BEU-5.delay").await? {
        return Ok(());
    }
    latch
        .check_latch(
            bench,
            first_cell,
            bench.figure_time("BEU-5.hold")?,
            "ovp.releases",
            "BEU-5.wrong",
        )
        .await?;
    check_latched(bench, "when_latched", true).await?;

    bench.step("Cycled the power of a latched unit");
    cycle_power(bench).await?;
    check_latched(bench, "after_power_cycle", false).await?;

    bench.step("Sent a latched unit the reset command");
    bench.pulse("cell1", latch.to, latch.patience).await?;
    bus::reset_latch(bench).await?;
    if !check_latched(bench, "after_reset", false).await? {
        return Ok(());
    }

    for cell in CELLS {
        bench.step(format!(
            "Moved cell {cell} towards {}, resetting the latch after each trip",
            latch.to
        ));
        let apply = async |bench: &mut Bench, voltage| {
            let applied = set_cell(bench, cell, voltage).await?;
            if voltage == NOMINAL {
                bus::reset_latch(bench).await?;
            }
            Ok(applied)
        };
        latch
            .check_threshold(bench, apply, on_cell("ovp.threshold", cell), "BEU-5.threshold")
            .await?;
        apply(bench, NOMINAL).await?;
    }
    Ok(())
}

/// Unequal cells show that the converters are off, and not just balanced.
async fn off_drain(bench: &mut Bench) -> Outcome {
    power_up(bench).await?;
    bench.step("Took the 30 V away, with the cells unequal");
    bench.switch_off("power").await?;
    set_cell(bench, 1, volts(4.1)).await?;
    bench.wait(bench.figure_time("BEU-6.settling")?).await?;
    for (cell, current) in CELLS.zip(each_cell::<Amps>(bench, "current").await?) {
        bench.check(on_cell("off.drain", cell), -current, "BEU-6.drain")?;
    }
    Ok(())
}
