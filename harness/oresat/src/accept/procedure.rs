//! The procedure: judge the card as it comes, cycle it once if it is fit for that, and let it rest.

use batt_bench::generic::micro;
use batt_core::record::Acceptance;
use batt_core::{BenchError, Verdict};
use batt_protocol::{Command, Load};

use super::Accepting;
use super::change::{measure, since_first, voltage_since_last};
use super::cycle::Cycle;
use super::discharge::Discharge;
use super::entries::{Entries, number};
use super::gauges::{steady, temperatures};
use crate::bench::FULL_BUS;
use crate::learn::{Learner, News};
use crate::prelude::*;

impl Accepting {
    /// Runs the stage, and adds what it finds to `record`. `version` takes the firmware's.
    pub async fn perform(
        &self,
        bench: &mut Bench,
        (record, version): (&mut Acceptance, &mut Option<String>),
        on_twin: bool,
        tell: &dyn Fn(News),
    ) -> Outcome {
        self.check_bench(bench)?;
        judge_entries(bench, record)?;
        let mut learner = Learner::new(&self.cycling, bench, on_twin, tell)?;
        let cycled = async {
            learner.begin(bench, version).await?;
            self.check_same_card(bench)?;
            let writes_left = learner.show_writes_left(bench).await?;
            learner.read_stages(bench).await?;
            judge_arrival(bench, record).await?;
            let mut cycle = Cycle::new(bench, &mut learner, &self.cycling, tell);
            cycle.fill(bench).await?;
            let (discharge, resistances) = cycle.empty(bench).await?;
            judge_resistances(bench, record, resistances)?;
            let capacity = judge_capacities(bench, record, &discharge)?;
            cycle.restore(bench, capacity).await?;
            learner.count_writes(bench, writes_left, 0).await?;
            learner.settle_imbalance(bench)
        };
        let cycled = cycled.await;
        learner.finish(bench, cycled).await?;
        let rest = bench.figure_time("ACC-4.rest")?;
        let minutes = rest.as_secs() / 60;
        learner.say(bench, format!("the current is off, and the cells rest for {minutes} minutes"));
        judge_departure(bench, record, rest).await
    }

    /// A load that cannot draw the current must not be found out after hours of charging.
    fn check_bench(&self, bench: &Bench) -> Outcome {
        if self.cycling.instruments.is_none() {
            let source = Command::Source(Some((micro(FULL_BUS)?, micro(self.cycling.charge)?)));
            bench.generic.check_command(&source)?;
            bench
                .generic
                .check_command(&Command::Load(Load::Bus, micro(self.cycling.discharge)?))?;
        }
        Ok(())
    }

    /// The gauges' errors cancel between two stages only if they are the same gauges.
    fn check_same_card(&self, bench: &Bench) -> Outcome {
        let both = bench.custody.first_seen.as_ref().zip(self.chips.as_ref());
        match both.and_then(|(now, then)| now.difference_from(then)) {
            None => Ok(()),
            Some(difference) => {
                let problem = format!("this is not the card of the baseline ({difference})");
                Err(BenchError::Wiring(problem).into())
            }
        }
    }
}

fn entry<Q: Quantity>(record: &Acceptance, key: &str) -> Option<Q> {
    number(&record.stage.entries, key, Q::UNIT).map(Q::from_value)
}

/// A cell that is dented, has leaked or has drained itself, or that has no sound thermistor to
/// guard it, must not be charged.
fn stop_if_unfit(bench: &Bench) -> Outcome {
    let mut measured = bench.generic.judge.measurements.iter();
    if measured.any(|m| m.verdict == Verdict::Fail && !m.advisory) {
        return Err(Stop::Inconclusive(
            "the cells were not cycled, since that may not be safe".into(),
        ));
    }
    Ok(())
}

fn judge_entries(bench: &mut Bench, record: &mut Acceptance) -> Outcome {
    bench.step("Took the operator's entries");
    for (key, passed) in Entries(record.stage.entries.clone()).inspections() {
        bench.check(key, Reading::yes_no(passed), "ACC-1.inspection")?;
    }
    let error = entry(record, "scale_error").unwrap_or(bench.figure("ACC-1.scale_error")?);
    let mass = Reading::new(entry(record, "mass").unwrap_or(grams(f64::NAN)), error);
    measure(bench, record, "mass", mass, (grams(0.0), "ACC-1.mass"))?;
    since_first(bench, record, "mass", mass, "ACC-5")?;
    stop_if_unfit(bench)
}

/// Judges a rested voltage. Returns it with its repeatability.
fn judge_voltage(
    bench: &mut Bench,
    record: &mut Acceptance,
    name: String,
    read: Reading<Volts>,
) -> Outcome<Reading<Volts>> {
    let voltage = read + Reading::new(volts(0.0), bench.figure("ACC-4.voltage_repeats")?);
    let common = bench.figure("ACC-4.voltage_error")?;
    measure(bench, record, &name, voltage, (common, "ACC-4.voltage")).map(|()| voltage)
}

/// The cells have rested since the last stage, and have the room's temperature.
async fn judge_arrival(bench: &mut Bench, record: &mut Acceptance) -> Outcome {
    bench.step("Read the cells and their thermistors as they came");
    let ambient = entry(record, "ambient").unwrap_or(celsius(f64::NAN));
    let ambient = Reading::new(ambient, bench.figure("ACC-2.thermometer_error")?);
    for (cell, read) in Cell::ALL.into_iter().zip(temperatures(bench).await?) {
        bench.check(cell.key("thermistor_error"), Reading::exact(read) - ambient, "ACC-2.error")?;
    }
    for (cell, read) in Cell::ALL.into_iter().zip(steady(bench).await?.cells) {
        let voltage = judge_voltage(bench, record, cell.key("voltage_at_start"), read)?;
        voltage_since_last(bench, record, cell, voltage)?;
    }
    stop_if_unfit(bench)
}

fn judge_resistances(
    bench: &mut Bench,
    record: &mut Acceptance,
    resistances: [Reading<Ohms>; 4],
) -> Outcome {
    bench.step("Measured each cell's resistance");
    let repeats = bench.figure::<Percent>("ACC-4.resistance_repeats")?.fraction();
    let error = bench.figure::<Percent>("ACC-4.resistance_error")?.fraction();
    for (cell, read) in Cell::ALL.into_iter().zip(resistances) {
        let name = cell.key("resistance");
        let resistance = read + Reading::new(ohms(0.0), read.value * repeats);
        measure(bench, record, &name, resistance, (read.value * error, "ACC-4.resistance"))?;
        since_first(bench, record, &name, resistance, "ACC-8")?;
    }
    Ok(())
}

/// Returns what both packs hold together.
fn judge_capacities(
    bench: &mut Bench,
    record: &mut Acceptance,
    discharge: &Discharge,
) -> Outcome<MilliampHours> {
    bench.step("Measured each pack's capacity");
    record.stage.curves = Cell::ALL.map(|cell| discharge.curve(cell)).into();
    let repeats = bench.figure::<Percent>("ACC-3.repeats")?.fraction();
    let error = bench.figure::<Percent>("ACC-3.gauge_error")?.fraction();
    let none = milliamp_hours(0.0);
    let mut total = none;
    for pack in Pack::ALL {
        let name = pack.key("capacity");
        let counted = discharge.capacity(pack).unwrap_or(Reading::exact(none * f64::NAN));
        let capacity = counted + Reading::new(none, counted.value * repeats);
        measure(bench, record, &name, capacity, (counted.value * error, "ACC-3.capacity"))?;
        since_first(bench, record, &name, capacity, "ACC-7")?;
        total = total + counted.value;
    }
    Ok(total)
}

/// A cell goes on relaxing after its rest, by about as much again as in each doubling of the time.
async fn judge_departure(bench: &mut Bench, record: &mut Acceptance, rest: Duration) -> Outcome {
    bench.step("Rested the cells, and read them as they left");
    bench.wait(rest / 2).await?;
    let halfway = steady(bench).await?.cells;
    bench.wait(rest / 2).await?;
    let last = steady(bench).await?.cells;
    let doublings = bench.figure::<Count>("ACC-4.doublings")?.value();
    for cell in Cell::ALL {
        let drift = last[cell.index()].value - halfway[cell.index()].value;
        let read = last[cell.index()] + Reading::new(volts(0.0), drift * doublings);
        judge_voltage(bench, record, cell.key("voltage_at_end"), read)?;
    }
    Ok(())
}
