//! A test case.

use std::pin::Pin;

use batt_core::{BenchError, Outcome};

use crate::profile::Profile;
use crate::{Bench, Cell, Pack};

type Body =
    dyn for<'a> Fn(&'a mut Bench) -> Pin<Box<dyn Future<Output = Outcome> + 'a>> + Send + Sync;

/// Something that not every rig or firmware has. A case is skipped where one that it needs is missing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Need {
    /// The fixture stands in for the cells.
    EmulatedCells,
    /// The firmware runs the heaters.
    Heating,
    /// The firmware keeps its history as a page of [`Entry`](crate::Entry)s.
    History,
    /// The MCU's pins can be driven over SWD.
    Pins,
    /// The run was asked to take days, with `--soak`.
    Soak,
}

impl Need {
    pub(super) fn unmet(self, profile: &Profile, live_cells: bool, soak: bool) -> Option<String> {
        let name = profile.name;
        match self {
            Self::EmulatedCells => {
                live_cells.then(|| "it needs emulated cells, and this card's are live".into())
            }
            Self::Heating => {
                (!profile.heats).then(|| format!("`{name}` firmware does not run the heaters"))
            }
            Self::History => profile
                .history
                .is_none()
                .then(|| format!("the history format of `{name}` firmware is not known")),
            Self::Soak => (!soak).then(|| "it takes days, so it runs only with --soak".into()),
            Self::Pins => (!profile.chip.is_stm32)
                .then(|| format!("the harness cannot drive the {}'s pins", profile.chip.name)),
        }
    }
}

/// A named procedure, and the requirements that it verifies.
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
    pub(crate) async fn perform(&self, bench: &mut Bench) -> Outcome {
        (self.body)(bench).await?;
        if bench.judge.measurements.is_empty() {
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
