//! Filling a sentence in with a measurement's value and its limits.

use batt_core::record::Measurement;
use batt_core::units::Unit;
use batt_core::{Bound, Verdict};

use crate::text::capitalised;

/// A stretch of a pattern or a sentence.
#[derive(Clone, Copy)]
pub(super) enum Piece<'a> {
    Text(&'a str),
    /// What stood between braces.
    Open(&'a str),
}

impl<'a> Piece<'a> {
    pub fn open(self) -> Option<&'a str> {
        if let Self::Open(name) = self { Some(name) } else { None }
    }
}

pub(super) fn pieces(text: &str) -> impl Iterator<Item = Piece<'_>> {
    let kinds = [Piece::Text, Piece::Open].into_iter().cycle();
    text.split(['{', '}']).zip(kinds).map(|(text, kind)| kind(text))
}

/// Whether the measurement itself fills this in, and not a part of its name.
pub(super) fn is_own(open: &str) -> bool {
    matches!(open, "value" | "size") || open.starts_with(['?', '-', '#']) && open.contains('|')
}

/// A decided value is rounded to the first digit of its uncertainty, which cannot take it across a
/// limit. One that is too near a limit to call keeps its uncertainty.
fn amount(m: &Measurement, sign: f64) -> String {
    let value = m.value * sign;
    let text = if m.verdict == Verdict::Inconclusive || m.uncertainty <= 0.0 {
        m.unit.format(value, m.uncertainty)
    } else {
        let step = 10f64.powf(m.uncertainty.log10().floor());
        let step = if matches!(m.unit, Unit::Ampere | Unit::Second) { step } else { step.min(1.0) };
        // A small value keeps one more digit, so that 4 ms is not told as none.
        let step = if value.abs() < step { step / 10.0 } else { step };
        m.unit.format((value / step).round() * step, 0.0)
    };
    match m.bound {
        None => text,
        Some(bound) if (bound == Bound::AtLeast) == (sign > 0.0) => format!("{text} or more"),
        Some(_) => format!("{text} or less"),
    }
}

fn sign(m: &Measurement) -> f64 {
    if m.value < 0.0 { -1.0 } else { 1.0 }
}

pub(super) fn seen(template: &str, found: &[(&str, &str)], m: &Measurement) -> String {
    let choose = |open: &str, is_second: bool| {
        open[1..].split('|').nth(is_second.into()).unwrap_or_default().to_owned()
    };
    let fill = |piece| match piece {
        Piece::Text(text) => text.to_owned(),
        Piece::Open("value") => amount(m, 1.0),
        Piece::Open("size") => amount(m, sign(m)),
        Piece::Open(open) if open.starts_with('?') => choose(open, m.value != 0.0),
        Piece::Open(open) if open.starts_with('-') => choose(open, m.value > 0.0),
        Piece::Open(open) if open.starts_with('#') => choose(open, m.value != 1.0),
        Piece::Open(open) => {
            found.iter().find(|(list, _)| *list == open).map_or("", |(_, words)| words).to_owned()
        }
    };
    capitalised(&pieces(template).map(fill).collect::<String>())
}

/// Such as `26 are allowed`, with no unit if it is the one that the value was given in.
fn most(m: &Measurement, most: f64, allowed: &str) -> String {
    let [limit, value] = [most, m.value].map(|number| m.unit.format(number, 0.0));
    let unit = value.split_once(' ').map_or("", |(_, unit)| unit);
    let is_plain = matches!(m.unit, Unit::Count | Unit::MilliampHour | Unit::Second);
    match limit.split_once(' ').unwrap_or((&limit, "")) {
        ("0", _) => format!("none is {allowed}"),
        ("1", "") => format!("1 is {allowed}"),
        (number, own) if is_plain && own == unit && most > 1.0 => format!("{number} are {allowed}"),
        _ => format!("at most {limit} is {allowed}"),
    }
}

pub(super) fn judged(template: &str, found: &[(&str, &str)], m: &Measurement) -> String {
    let (seen, show) = (seen(template, found, m), |limit| m.unit.format(limit, 0.0));
    let (allowed, needed) = if m.advisory { ("advised", "advised") } else { ("allowed", "needed") };
    let is_a_size = template.contains("{size}");
    let limits = match (m.min, m.max) {
        _ if !is_a_size && !template.contains("{value}") => return seen,
        (Some(min), Some(max)) if is_a_size && min <= 0.0 && max >= 0.0 => {
            most(m, if m.value > 0.0 { max } else { -min }, allowed)
        }
        (Some(min), Some(max)) if min == max => format!("it should be {}", show(min)),
        (Some(_), Some(_)) => format!("{} is {allowed}", m.describe_limits()),
        (Some(min), None) => format!("at least {} is {needed}", show(min)),
        (None, Some(max)) if m.unit == Unit::Celsius => {
            format!("at most {} is {allowed}", show(max))
        }
        (None, Some(max)) => most(m, max, allowed),
        (None, None) => return seen,
    };
    format!("{seen}; {limits}")
}
