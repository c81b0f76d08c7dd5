//! The discharge from full: its curves, and each pack's capacity.

use batt_core::record::Curve;

use crate::learn::Sample;
use crate::prelude::*;

/// A curve takes a point whenever the charge or the voltage has moved by this much.
const CURVE_STEP: (f64, f64) = (25.0, 0.02);

/// For each pack, the mAh drawn and what the card reported, at every poll.
#[derive(Default)]
pub(super) struct Discharge([Vec<(f64, Sample)>; 2]);

impl Discharge {
    pub fn add(&mut self, drawn: [f64; 2], samples: [Sample; 2]) {
        for (polls, poll) in self.0.iter_mut().zip(drawn.into_iter().zip(samples)) {
            polls.push(poll);
        }
    }

    /// The packs are in parallel, so the discharge ends when the first of them is empty. The other
    /// is credited with what the first gave from the same voltage down. That part is an estimate,
    /// and half of it is the uncertainty given here.
    pub fn capacity(&self, pack: Pack) -> Option<Reading<MilliampHours>> {
        let ((drawn, last), others) = (self.0[pack.index()].last()?, &self.0[pack.other().index()]);
        let (others_drawn, others_last) = others.last()?;
        let at_that_voltage = others.iter().rfind(|(_, other)| other.lowest() >= last.lowest());
        let left = match others_last.lowest() < last.lowest() {
            true => others_drawn - at_that_voltage.map_or(0.0, |(drawn, _)| *drawn),
            false => 0.0,
        };
        Some(Reading::new(milliamp_hours(drawn + left), milliamp_hours(left / 2.0)))
    }

    pub fn curve(&self, cell: Cell) -> Curve {
        let polls = &self.0[cell.pack().index()];
        let mut points = Vec::<(f64, f64)>::new();
        for (index, (drawn, sample)) in polls.iter().enumerate() {
            let point = ((drawn * 10.0).round() / 10.0, sample.cells[cell.index() % 2].value());
            let has_moved = |last: &(f64, f64)| {
                point.0 - last.0 >= CURVE_STEP.0 || (point.1 - last.1).abs() >= CURVE_STEP.1
            };
            if points.last().is_none_or(has_moved) || index + 1 == polls.len() {
                points.push(point);
            }
        }
        Curve { name: cell.key("").trim_end_matches('.').to_owned(), points }
    }
}
