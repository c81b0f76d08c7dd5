//! Reading the cells through the gauges' own registers, which are far finer than the telemetry.

use crate::card::registers::{CELL_VOLTAGES, CURRENT, TEMP1, TEMP2, VOLTS_STEP};
use crate::prelude::*;

/// With the card's 10 mΩ shunt.
const AMPS_STEP: f64 = 156.25e-6;
const READINGS: usize = 6;
/// An awake gauge has measured again by then.
const APART: Duration = Duration::from_secs(1);

/// Each uncertainty is only the scatter of several readings. It leaves out the gauge's own error.
pub(super) struct Steady {
    pub cells: [Reading<Volts>; 4],
    pub currents: [Reading<Amps>; 2],
}

fn widen<Q: Quantity>(span: &mut Option<Reading<Q>>, steps: f64, step: f64) {
    let reading = Reading::new(Q::from_value(steps * step), Q::from_value(step));
    *span = Some(span.map_or(reading, |span| Reading::between(span, reading)));
}

pub(super) async fn steady(bench: &mut Bench) -> Outcome<Steady> {
    let (mut cells, mut currents) = ([None; 4], [None; 2]);
    for _ in 0..READINGS {
        bench.wait(APART).await?;
        bench.halt_for_gauges().await?;
        for pack in Pack::ALL {
            let current = bench.read_gauge(pack, CURRENT).await? as i16;
            widen(&mut currents[pack.index()], current.into(), AMPS_STEP);
            for (cell, register) in [pack.lower(), pack.upper()].into_iter().zip(CELL_VOLTAGES) {
                let voltage = bench.read_gauge(pack, register).await?;
                widen(&mut cells[cell.index()], voltage.into(), VOLTS_STEP);
            }
        }
        bench.resume().await?;
    }
    Ok(Steady {
        cells: cells.map(|span| span.unwrap_or(Reading::exact(volts(f64::NAN)))),
        currents: currents.map(|span| span.unwrap_or(Reading::exact(amps(f64::NAN)))),
    })
}

/// Each cell's thermistor. Only the lower cells' reach CAN.
pub(super) async fn temperatures(bench: &mut Bench) -> Outcome<[Celsius; 4]> {
    let mut temperatures = [celsius(0.0); 4];
    bench.halt_for_gauges().await?;
    for cell in Cell::ALL {
        let register = if cell.is_lower() { TEMP1 } else { TEMP2 };
        let tenths_of_kelvin = bench.read_gauge(cell.pack(), register).await?;
        temperatures[cell.index()] = celsius(f64::from(tenths_of_kelvin) / 10.0 - 273.15);
    }
    bench.resume().await.map(|_| temperatures)
}
