//! Keeping a stage's measurements, and judging how each has changed since an earlier stage.

use batt_core::BenchError;
use batt_core::record::{Acceptance, EarlierStage};

use super::entries::number;
use crate::prelude::*;

/// Judges a reading whose uncertainty is only its repeatability, and keeps that for later stages.
/// `common` is the rest of its uncertainty, which is the same at each stage of one card.
pub(super) fn measure<Q: Quantity>(
    bench: &mut Bench,
    record: &mut Acceptance,
    name: &str,
    reading: Reading<Q>,
    (common, limit): (Q, &str),
) -> Outcome {
    bench.check(name, reading + Reading::new(common * 0.0, common), limit)?;
    record.stage.repeatability.insert(name.to_owned(), reading.uncertainty.value());
    Ok(())
}

/// How far `now` is from `then`, as a share of `then`. Each must be positive.
fn change<Q: Quantity>(then: Reading<Q>, now: Reading<Q>) -> Reading<Percent> {
    let ends = |reading: Reading<Q>| {
        [reading.value - reading.uncertainty, reading.value + reading.uncertainty].map(Q::value)
    };
    let (then, now) = (ends(then), ends(now));
    let share = |now: f64, then: f64| Reading::exact(percent((now / then - 1.0) * 100.0));
    match share(now[0], then[1]) {
        least if then[0] <= 0.0 => least.or_more(),
        least => Reading::between(least, share(now[1], then[0])),
    }
}

fn kept<Q: Quantity>(earlier: &EarlierStage, name: &str) -> Outcome<Reading<Q>> {
    let found = earlier.measurements.iter().find(|m| m.name == name && m.unit == Q::UNIT);
    let missing = || BenchError::Test(format!("the stage `{}` has no {name}", earlier.stage.name));
    let (found, repeatability) =
        found.zip(earlier.stage.repeatability.get(name)).ok_or_else(missing)?;
    Ok(Reading::new(Q::from_value(found.value), Q::from_value(*repeatability)))
}

/// Judges `NAME_change` against the first stage, so that small steps cannot add up unseen. A
/// requirement's figure `per_degree`, if it has one, widens the uncertainty where the rooms differed.
pub(super) fn since_first<Q: Quantity>(
    bench: &mut Bench,
    record: &Acceptance,
    name: &str,
    now: Reading<Q>,
    requirement: &str,
) -> Outcome {
    let Some(first) = record.earlier.first() else { return Ok(()) };
    let rooms = [&first.stage, &record.stage]
        .map(|stage| number(&stage.entries, "ambient", Unit::Celsius).unwrap_or(f64::NAN));
    let per_degree = bench.generic.figure_or(&format!("{requirement}.per_degree"), percent(0.0))?;
    let warmth = Reading::new(percent(0.0), per_degree * (rooms[1] - rooms[0]));
    let then = kept(first, name)?;
    let changed = if now.is_bound() { change(then, now).or_more() } else { change(then, now) };
    let limit = format!("{requirement}.change");
    bench.check(format!("{name}_change"), changed + warmth, &limit).map(drop)
}

/// Judges a cell's voltage as it comes against what it was as the last stage left it.
pub(super) fn voltage_since_last(
    bench: &mut Bench,
    record: &Acceptance,
    cell: Cell,
    now: Reading<Volts>,
) -> Outcome {
    let Some(last) = record.earlier.last() else { return Ok(()) };
    let changed = change(kept(last, &cell.key("voltage_at_end"))?, now);
    bench.check(cell.key("voltage_change"), changed, "ACC-6.change").map(drop)
}
