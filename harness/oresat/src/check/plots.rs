//! The plots that go with each rule.

use batt_can::logs::Time;
use batt_core::Limits;
use batt_core::record::{Band, Plot};
use batt_core::units::Unit;

use super::card::CardLog;
use crate::telemetry::{Measure, Series};

/// A plot keeps the high and the low of each of this many stretches of the log.
const STRETCHES: usize = 150;

/// A rule's plots for one pack, with times from `start`. The first is the one that best shows a failure.
/// Points are never joined, because nothing is known between them.
pub(super) fn plots(
    rule: &str,
    card: &CardLog,
    pack: usize,
    start: Time,
    limits: &Limits,
) -> Vec<Plot> {
    let plot = |title: &str, unit: Unit, limit: &str, traces: &[(&str, Option<&Series>)]| {
        let mut plot = Plot::new(title.into(), unit);
        let scale = if matches!(unit, Unit::Volt | Unit::Ampere) { 1e-3 } else { 1.0 };
        for (name, series) in traces {
            for (time, value) in series.iter().flat_map(|series| series.outline(STRETCHES)) {
                plot.add(name, false, time.since(start), value * scale);
            }
        }
        let band = limits.find(limit).map(|(_, limit)| Band { min: limit.min, max: limit.max });
        plot.bands.extend(band);
        plot
    };
    let series = |measure| card.packs[pack].series.get(&measure);
    let reported = |measure| [("reported", series(measure))];
    let mut plots = match rule {
        "cell_voltage" => {
            let cells = [("cell 1", series(Measure::Cell1)), ("cell 2", series(Measure::Cell2))];
            vec![plot("Cell voltages", Unit::Volt, "LOG-1.voltage", &cells)]
        }
        "temperature" => {
            vec![plot(
                "Temperature",
                Unit::Celsius,
                "LOG-2.temperature",
                &reported(Measure::Temperature),
            )]
        }
        "imbalance" => {
            let traces = [("imbalance", Some(&card.packs[pack].imbalances))];
            vec![plot("The difference between the cells", Unit::Volt, "LOG-4.imbalance", &traces)]
        }
        "stuck_sensor" => {
            let [first, second] =
                card.packs.each_ref().map(|pack| pack.series.get(&Measure::Temperature));
            vec![plot(
                "Both packs' temperatures",
                Unit::Celsius,
                "",
                &[("pack 1", first), ("pack 2", second)],
            )]
        }
        "capacity_jumps" => vec![
            plot("Capacity", Unit::MilliampHour, "", &reported(Measure::Capacity)),
            plot("Current into the pack", Unit::Ampere, "", &reported(Measure::Current)),
        ],
        _ => Vec::new(),
    };
    plots.retain(|plot| !plot.traces.is_empty());
    plots
}
