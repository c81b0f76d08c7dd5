//! A test case.

use std::pin::Pin;

use batt_bench::generic::is_judged;
use batt_core::units::milliamps;
use batt_core::{BenchError, Outcome, Stop};
use batt_oresat::bench::Bench;
use batt_oresat::card::{Cell, Pack};

use super::Need;

type Body =
    dyn for<'a> Fn(&'a mut Bench) -> Pin<Box<dyn Future<Output = Outcome> + 'a>> + Send + Sync;

/// A named procedure, and the requirements that it verifies.
///
/// ```
/// # use batt_oresat::prelude::*;
/// # use batt_runner::run::{Case, Need};
/// async fn lower_cell(bench: &mut Bench, pack: Pack) -> Outcome {
///     let voltage = bench.cell_voltage(pack.lower()).await?;
///     bench.check(pack.key("voltage"), voltage, "CELL-9.voltage").map(drop)
/// }
///
/// let cases = Case::each_pack("cells::lower", &["CELL-9"], &[Need::EmulatedCells], lower_cell);
/// assert_eq!(cases[1].name(), "cells::lower::pack2");
/// assert_eq!(cases[1].requirements(), ["CELL-9"]);
///
/// let cases = Case::each_cell("cells::any", &["CELL-9"], &[], async |bench, cell| {
///     let voltage = bench.cell_voltage(cell).await?;
///     bench.check(cell.key("voltage"), voltage, "CELL-9.voltage").map(drop)
/// });
/// assert_eq!(cases[3].name(), "cells::any::pack2_cell2");
/// ```
pub struct Case {
    name: String,
    requirements: &'static [&'static str],
    pub(super) needs: &'static [Need],
    body: Box<Body>,
}

impl Case {
    /// One case. Its name starts with its family, as in `moarpwr::latch`.
    pub fn new(
        name: impl Into<String>,
        requirements: &'static [&'static str],
        needs: &'static [Need],
        body: impl AsyncFn(&mut Bench) -> Outcome + Copy + Send + Sync + 'static,
    ) -> Self {
        Self {
            name: name.into(),
            requirements,
            needs,
            body: Box::new(move |bench| Box::pin(async move { body(bench).await })),
        }
    }

    /// One case for each pack, named `NAME::pack1` and so on.
    pub fn each_pack(
        name: &str,
        requirements: &'static [&'static str],
        needs: &'static [Need],
        body: impl AsyncFn(&mut Bench, Pack) -> Outcome + Copy + Send + Sync + 'static,
    ) -> [Self; 2] {
        Pack::ALL.map(|pack| {
            Self::new(suffixed(name, pack.key("")), requirements, needs, async move |bench| {
                body(bench, pack).await
            })
        })
    }

    /// One case for each cell, named `NAME::pack1_cell1` and so on.
    pub fn each_cell(
        name: &str,
        requirements: &'static [&'static str],
        needs: &'static [Need],
        body: impl AsyncFn(&mut Bench, Cell) -> Outcome + Copy + Send + Sync + 'static,
    ) -> [Self; 4] {
        Cell::ALL.map(|cell| {
            Self::new(suffixed(name, cell.key("")), requirements, needs, async move |bench| {
                body(bench, cell).await
            })
        })
    }

    /// Runs the body on a bench that has been prepared.
    #[doc(hidden)]
    pub async fn perform(&self, bench: &mut Bench) -> Outcome {
        // A rig's fixture has only now said what it is.
        for need in self.needs {
            if let Need::CellMilliamps(least) = *need
                && let Some(why) =
                    bench.generic.setup.offers.lacks_cell_current(milliamps(least.into()))
            {
                return Err(Stop::Skipped(why));
            }
        }
        // The dashboard's bench is already open, and is watched only while a test runs.
        let is_borrowed = !std::mem::replace(&mut bench.generic.judges_a_test, true);
        if is_borrowed {
            bench.generic.begin_watch().await?;
        }
        let outcome = (self.body)(bench).await;
        if is_borrowed && is_judged(&outcome) {
            bench.generic.end_watch().await?;
        }
        bench.generic.judges_a_test &= !is_borrowed;
        outcome?;
        if bench.generic.judge.measurements.is_empty() {
            return Err(BenchError::Test("it measured nothing".into()).into());
        }
        Ok(())
    }

    /// The case's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The ids of its requirements. It is an error if it ends having measured nothing for one.
    pub fn requirements(&self) -> &'static [&'static str] {
        self.requirements
    }
}

fn suffixed(name: &str, key: String) -> String {
    format!("{name}::{}", key.trim_end_matches('.').replace('.', "_"))
}
