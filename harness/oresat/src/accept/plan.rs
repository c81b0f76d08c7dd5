//! What is asked of an acceptance stage, and all that can be refused before the bench is touched.

use std::collections::BTreeMap;
use std::path::Path;

use batt_core::record::{Acceptance, Chips, EarlierStage, RunRecord, Stage};
use batt_core::units::{Unit, amps};
use batt_core::{InputError, Limits, Requirement};

use super::Entries;
use super::entries::number;
use crate::card::Cell;
use crate::learn::{Address, Learning};

const LONGEST_NAME: usize = 60;
/// Far more than a campaign has, and few enough to show side by side.
const MOST_STAGES: usize = 20;
/// Whatever changes a capacity or a resistance, other than the cells and their temperature.
const CONDITIONS: [&str; 7] = [
    "ACC-3.charge",
    "ACC-3.discharge",
    "ACC-3.empty",
    "ACC-4.step_at",
    "ACC-4.step",
    "LEARN-1.full_voltage",
    "LEARN-1.full_current",
];
/// The requirements on change, which a first stage cannot measure.
const CHANGES: [&str; 4] = ["ACC-5", "ACC-6", "ACC-7", "ACC-8"];

/// One stage, on one card.
#[derive(Clone, Debug)]
pub struct Accepting {
    /// The record as it begins: the stage's name, and the stages before it.
    pub acceptance: Acceptance,
    /// How the packs are cycled. It never permits an NV write.
    pub cycling: Learning,
    /// The chips of the card that the baseline measured.
    pub(super) chips: Option<Chips>,
}

fn figure(limits: &Limits, path: &str) -> Result<f64, InputError> {
    let missing = || InputError::new("the limits file", format!("has no figure {path}"));
    Ok(limits.figure(path).ok_or_else(missing)?.value)
}

impl Accepting {
    /// The name of its test in the record.
    pub const NAME: &str = "cells::accept";

    /// A first stage, with no entries yet. `instruments` are an SCPI supply and load.
    pub fn new(
        name: &str,
        limits: &Limits,
        instruments: Option<(Address, Address)>,
    ) -> Result<Self, InputError> {
        let name = name.trim();
        if !(1..=LONGEST_NAME).contains(&name.chars().count()) || name.contains(char::is_control) {
            let cause = format!("must be one line of 1 to {LONGEST_NAME} characters");
            return Err(InputError::new("--stage", cause));
        }
        let conditions = CONDITIONS.map(|path| Ok((path.to_owned(), figure(limits, path)?)));
        let conditions = conditions.into_iter().collect::<Result<BTreeMap<_, _>, InputError>>()?;
        let current = |path| {
            let current = amps(figure(limits, path)?);
            Learning::check_current(path, current).map(|()| current)
        };
        let (charge, discharge) = (current("ACC-3.charge")?, current("ACC-3.discharge")?);
        let stage = Stage { name: name.to_owned(), conditions, ..Stage::default() };
        Ok(Self {
            acceptance: Acceptance { stage, earlier: Vec::new() },
            cycling: Learning { charge, discharge, instruments, write_nv: false },
            chips: None,
        })
    }

    /// Makes this the stage after the one in `folder`. `header` is this run's record as it begins.
    pub fn follow(&mut self, folder: &Path, header: &RunRecord) -> Result<(), InputError> {
        let (record, sha256) = RunRecord::open_verified(folder)?;
        let refuse = |cause: String| InputError::new(folder.display(), cause);
        let (Some(Acceptance { stage, earlier }), [test]) = (&record.acceptance, &record.tests[..])
        else {
            return Err(refuse(
                "holds no acceptance stage: give a folder that `accept` wrote".into(),
            ));
        };
        if test.stopped_by.is_some() || stage.curves.is_empty() {
            return Err(refuse(
                "stopped before its end, so it is no baseline: run it again".into(),
            ));
        }
        let (then, now) = (describe_card(&record), describe_card(header));
        if !then.eq_ignore_ascii_case(&now) {
            return Err(refuse(format!("is of {then}, and this is {now}")));
        }
        let own = &self.acceptance.stage;
        if let Some((path, value)) =
            own.conditions.iter().find(|(path, value)| stage.conditions.get(*path) != Some(value))
        {
            let then = stage.conditions.get(path).map_or("none".into(), f64::to_string);
            return Err(refuse(format!(
                "was measured with {path} at {then}, and these limits have {value}: use the same"
            )));
        }
        let mut stages = earlier.clone();
        stages.push(EarlierStage {
            stage: stage.clone(),
            run_id: record.run_id.clone(),
            sha256,
            started: record.started,
            verdict: test.verdict,
            measurements: test.measurements.clone(),
        });
        if stages.iter().any(|earlier| earlier.stage.name.eq_ignore_ascii_case(&own.name)) {
            return Err(refuse(format!("already has a stage `{}`: choose another name", own.name)));
        } else if stages.len() >= MOST_STAGES {
            return Err(refuse(format!("has {MOST_STAGES} stages, which is the most")));
        }
        self.chips = record.checks.first().map(|check| check.before.chips.clone());
        self.acceptance.earlier = stages;
        Ok(())
    }

    /// Takes the operator's entries, which must be whole.
    pub fn enter(&mut self, entries: Entries, limits: &Limits) -> Result<(), InputError> {
        let refuse = |cause: String| Err(InputError::new("the entries", cause));
        let missing: Vec<_> = entries.missing().into_iter().map(|(key, _)| key).collect();
        if !missing.is_empty() {
            let missing = missing.join(", ");
            return refuse(format!("{missing} must be given, with --entries FILE or --set"));
        }
        let room = [figure(limits, "ACC-2.coolest")?, figure(limits, "ACC-2.warmest")?];
        let ambient = number(&entries.0, "ambient", Unit::Celsius);
        if !ambient.is_some_and(|ambient| (room[0]..=room[1]).contains(&ambient)) {
            let room = Unit::Celsius.format_limits(Some(room[0]), Some(room[1]));
            return refuse(format!("ambient must be {room}, for the cells' limits to hold"));
        }
        let serial = |entries: &BTreeMap<String, String>, cell: Cell| {
            entries.get(&cell.key("serial")).cloned().unwrap_or_default()
        };
        for cell in Cell::ALL {
            let now = serial(&entries.0, cell);
            let is_the_same =
                |other: &&Cell| serial(&entries.0, **other).eq_ignore_ascii_case(&now);
            if let Some(other) = Cell::ALL[..cell.index()].iter().find(is_the_same) {
                return refuse(format!("{other} and {cell} both have the serial {now}"));
            }
            let then = self.acceptance.earlier.last().map(|last| serial(&last.stage.entries, cell));
            if let Some(then) = then.filter(|then| !then.eq_ignore_ascii_case(&now)) {
                return refuse(format!(
                    "{cell} is {now}, and was {then} in the baseline. A card with a new cell begins again, with no --baseline"
                ));
            }
        }
        self.acceptance.stage.entries = entries.0;
        Ok(())
    }

    /// Whether this stage verifies a requirement. Of LEARN-1 it uses only the figures.
    pub fn verifies(&self, requirement: &Requirement) -> bool {
        let id = requirement.id.as_str();
        id != "LEARN-1" && !(self.acceptance.earlier.is_empty() && CHANGES.contains(&id))
    }
}

/// Two records of one card have the same words.
fn describe_card(record: &RunRecord) -> String {
    let serial = record.bench.cards.first().map(|card| card.serial.as_str());
    match (serial, record.bench.seed) {
        (Some(serial), Some(seed)) => format!("the twin {serial}, with seed {seed}"),
        (None, Some(seed)) => format!("the twin with seed {seed}"),
        _ if record.is_simulated() => format!("the simulated card {}", serial.unwrap_or_default()),
        _ => format!("the card {}", serial.unwrap_or_default()),
    }
}
