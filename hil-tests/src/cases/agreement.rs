//! Whether each field that the card reports is what its gauge holds.
//!
//! The fixture can vouch for a field only to within the gauge's error. Against the gauge's own register
//! it can be judged to a step, which is what shows a wrong source, scale, sign or width.

use batt_harness::prelude::*;

use super::pace::{POLL, response};
use super::registers::{
    CURRENT, CYCLES, FULL_CAP_REP, MAX_MIN_CURR, MAX_MIN_TEMP, MAX_MIN_VOLT, REP_CAP, TEMP1,
    as_amps, as_celsius,
};

const BATT: u16 = 0x0DA;
const AVG_CELL1: u16 = 0x0D4;

/// A field of the card's dictionary.
#[derive(Clone, Copy)]
enum Field {
    Volts(batt_harness::Field<Volts>),
    Amps(batt_harness::Field<Amps>),
    Celsius(batt_harness::Field<Celsius>),
    Capacity(batt_harness::Field<MilliampHours>),
    Charge(batt_harness::Field<Percent>),
    Time(batt_harness::Field<Seconds>),
    Count(batt_harness::Field<Count>),
}

/// A name, the field, the registers that it may come from, and what a register's word means.
type Row = (&'static str, Field, &'static [u16], fn(u16) -> f64);

fn cell(word: u16) -> f64 {
    f64::from(word) * 78.125e-6
}

fn pack_volts(word: u16) -> f64 {
    f64::from(word) * 1.25e-3
}

/// The dictionary has 16 bits for it.
fn time(word: u16) -> f64 {
    (f64::from(word) * 5.625).min(65_535.0)
}

fn capacity(word: u16) -> f64 {
    f64::from(word) / 2.0
}

#[rustfmt::skip]
const ROWS: [Row; 21] = [
    ("voltage", Field::Volts(reported::PACK_VOLTAGE), &[BATT], pack_volts),
    ("cell1.voltage", Field::Volts(reported::CELL1_VOLTAGE), &[0x0D8, AVG_CELL1], cell),
    ("cell2.voltage", Field::Volts(reported::CELL2_VOLTAGE), &[0x0D7, 0x0D3], cell),
    ("lowest_cell_voltage", Field::Volts(reported::LOWEST_CELL_VOLTAGE), &[0x009], cell),
    ("average_cell_voltage", Field::Volts(reported::AVERAGE_CELL_VOLTAGE), &[0x019], cell),
    ("max_cell_voltage", Field::Volts(reported::MAX_CELL_VOLTAGE), &[MAX_MIN_VOLT], |word| f64::from(word >> 8) * 0.02),
    ("min_cell_voltage", Field::Volts(reported::MIN_CELL_VOLTAGE), &[MAX_MIN_VOLT], |word| f64::from(word & 0xFF) * 0.02),
    ("current", Field::Amps(reported::CURRENT), &[CURRENT], as_amps),
    ("average_current", Field::Amps(reported::AVERAGE_CURRENT), &[0x00B], as_amps),
    ("max_current", Field::Amps(reported::MAX_CURRENT), &[MAX_MIN_CURR], |word| f64::from((word >> 8) as i8) * 0.04),
    ("min_current", Field::Amps(reported::MIN_CURRENT), &[MAX_MIN_CURR], |word| f64::from(word as i8) * 0.04),
    ("temperature", Field::Celsius(reported::TEMPERATURE), &[TEMP1], as_celsius),
    ("average_temperature", Field::Celsius(reported::AVERAGE_TEMPERATURE), &[0x137], as_celsius),
    ("max_temperature", Field::Celsius(reported::MAX_TEMPERATURE), &[MAX_MIN_TEMP], |word| f64::from((word >> 8) as i8)),
    ("min_temperature", Field::Celsius(reported::MIN_TEMPERATURE), &[MAX_MIN_TEMP], |word| f64::from(word as i8)),
    ("capacity", Field::Capacity(reported::CAPACITY), &[REP_CAP], capacity),
    ("full_capacity", Field::Capacity(reported::FULL_CAPACITY), &[FULL_CAP_REP], capacity),
    ("state_of_charge", Field::Charge(reported::STATE_OF_CHARGE), &[0x006], |word| f64::from(word) / 256.0),
    ("time_to_empty", Field::Time(reported::TIME_TO_EMPTY), &[0x011], time),
    ("time_to_full", Field::Time(reported::TIME_TO_FULL), &[0x020], time),
    ("cycles", Field::Count(reported::CYCLES), &[CYCLES], |word| (f64::from(word) * 0.16).floor()),
];

/// Does the same for a field of any unit, with the limit for that unit.
macro_rules! with_field {
    ($any:expr, |$field:ident, $limit:ident| $body:expr) => {
        match $any {
            Field::Volts($field) => {
                let $limit = "TLM-1.gauge_voltage";
                $body
            }
            Field::Amps($field) => {
                let $limit = "TLM-1.gauge_current";
                $body
            }
            Field::Celsius($field) => {
                let $limit = "TLM-1.gauge_temperature";
                $body
            }
            Field::Capacity($field) => {
                let $limit = "TLM-1.capacity";
                $body
            }
            Field::Charge($field) => {
                let $limit = "TLM-1.charge";
                $body
            }
            Field::Time($field) => {
                let $limit = "TLM-1.time";
                $body
            }
            Field::Count($field) => {
                let $limit = "TLM-1.exact";
                $body
            }
        }
    };
}

/// One field of one pack, until it has been seen to agree.
struct Comparison {
    pack: Pack,
    row: Row,
    /// The least and the most that its registers have held. Firmware may have read them at any moment.
    seen: (f64, f64),
}

impl Comparison {
    async fn read_registers(&mut self, bench: &mut Bench) -> Outcome {
        let (name, _, registers, meaning) = self.row;
        let mut values = Vec::new();
        for &register in registers {
            values.push(meaning(bench.read_gauge(self.pack, register).await?));
        }
        if name == "cell2.voltage" {
            // OreSat's firmware works the upper cell out from the whole pack.
            let whole = pack_volts(bench.read_gauge(self.pack, BATT).await?);
            values.push(whole - cell(bench.read_gauge(self.pack, AVG_CELL1).await?));
        }
        self.seen = values
            .into_iter()
            .fold(self.seen, |(min, max), value| (min.min(value), max.max(value)));
        Ok(())
    }

    /// Records the field if it agrees, or if this is its last chance. Returns whether it did.
    async fn settle<Q: Quantity>(
        &self,
        bench: &mut Bench,
        (field, limit): (batt_harness::Field<Q>, &str),
        (state, is_last): (&str, bool),
    ) -> Outcome<bool> {
        let value = bench.reported(self.pack, field).await?.value();
        let error = Q::from_value(value - value.clamp(self.seen.0, self.seen.1));
        let agrees =
            bench.limit_min::<Q>(limit)? <= error && error <= bench.limit_max::<Q>(limit)?;
        if agrees || is_last {
            let name = self.pack.key(&format!("{state}.{}_from_gauge", self.row.0));
            bench.check(name, Reading::exact(error), limit)?;
        }
        Ok(agrees || is_last)
    }
}

/// Checks every field of both packs. Each has as long as firmware is allowed, to catch up with its gauge.
pub(super) async fn check_agreement(bench: &mut Bench, state: &str) -> Outcome {
    let seen = (f64::INFINITY, f64::NEG_INFINITY);
    let each = |pack| ROWS.map(|row| Comparison { pack, row, seen });
    let mut waiting: Vec<_> = Pack::ALL.into_iter().flat_map(each).collect();
    let mut allowed = response(bench)?;
    while !waiting.is_empty() {
        bench.halt_for_gauges().await?;
        for comparison in &mut waiting {
            comparison.read_registers(bench).await?;
        }
        let resumed = bench.resume().await?;
        for comparison in std::mem::take(&mut waiting) {
            let when = (state, allowed.is_zero());
            if !with_field!(comparison.row.1, |field, limit| comparison
                .settle(bench, (field, limit), when)
                .await?)
            {
                waiting.push(comparison);
            }
        }
        if !waiting.is_empty() {
            bench.wait(4 * POLL).await?;
            allowed = allowed.saturating_sub(bench.since(resumed));
        }
    }
    Ok(())
}
