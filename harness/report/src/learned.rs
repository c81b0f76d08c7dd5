//! Whether a flight card's gauges have learned its cells. Until then their counts cannot be trusted.

use batt_core::record::{Failure, Measurement, RunRecord, TestRecord, Waiver};
use batt_core::units::Unit;
use batt_core::{Bound, Verdict};

use crate::Report;

const LEARNED: f64 = 7.0;
/// The suite's advisory on the learn stage. Its requirement is the one that a waiver names.
const LIMIT: &str = "stage";

/// A gauge that is not known to have learned, as a test that failed, so that a waiver can cover it.
struct Unlearned {
    test: TestRecord,
    sentence: String,
}

impl Unlearned {
    fn failures(&self) -> Vec<Failure<'_>> {
        self.test.failures()
    }
}

/// The lowest that a run read, since tests make a gauge count as learned for a while.
fn stage_in(run: &RunRecord, serial: &str, pack: usize, name: &str) -> Option<f64> {
    let check = run.check_of(Some(serial)).into_iter();
    let states = check.flat_map(|check| [&check.before].into_iter().chain(&check.after));
    let checked = states.filter_map(|state| state.chips.gauges[pack].as_ref());
    let tests = run.tests.iter().filter(|test| test.card.as_deref() == Some(serial));
    let measured = tests.flat_map(|test| &test.measurements).filter(|m| m.name == name);
    checked.map(|gauge| gauge.learn_stage as f64).chain(measured.map(|m| m.value)).reduce(f64::min)
}

impl Report {
    /// The latest run that read a gauge decides, so one that has learned since is no obstacle.
    fn unlearned(&self, pack: usize) -> Option<Unlearned> {
        let serial = self.flight_serial().filter(|_| self.header().device.is_none())?;
        let name = format!("pack{}.learn_stage", pack + 1);
        let read = |run: &RunRecord| Some((run.started, stage_in(run, serial, pack, &name)?));
        let stage =
            self.records().filter_map(read).max_by_key(|(time, _)| *time).map(|(_, stage)| stage);
        let seen = match stage {
            Some(LEARNED..) => return None,
            Some(stage) => format!("is at learn stage {stage}"),
            None => "was never read".into(),
        };
        let requirement =
            self.header().requirements.iter().find(|each| each.limits.contains_key(LIMIT));
        let id = requirement.map_or("", |requirement| &requirement.id);
        let title = requirement.and_then(|requirement| requirement.tests.first());
        let mut test =
            TestRecord::new(title.map_or("", String::as_str), Some(serial), &[id], Verdict::Fail);
        let sentence = format!(
            "Pack {}'s gauge {seen}; a flight card needs stage {LEARNED} ({name})",
            pack + 1
        );
        test.measurements.push(Measurement {
            name,
            value: stage.unwrap_or(0.0),
            unit: Unit::Count,
            uncertainty: 0.0,
            bound: stage.is_none().then_some(Bound::AtLeast),
            min: Some(LEARNED),
            max: None,
            verdict: Verdict::Fail,
            requirement: id.into(),
            limit: Some(LIMIT.into()),
            advisory: false,
        });
        Some(Unlearned { test, sentence })
    }

    /// Those of any of the flight card's own runs.
    fn own_waivers(&self) -> impl Iterator<Item = &Waiver> {
        let own =
            self.tests.iter().filter(|((card, _), _)| card.as_deref() == self.flight_serial());
        let named =
            own.flat_map(|(_, attempts)| attempts).filter(|attempt| attempt.other_run.is_none());
        named.flat_map(|attempt| &attempt.waivers)
    }

    pub(super) fn gauge_obstacles(&self) -> Vec<String> {
        let waivers: Vec<_> = self.own_waivers().cloned().collect();
        let obstacle = |gauge: Unlearned| {
            let failure =
                *gauge.failures().iter().find(|each| !each.is_waived(&waivers, self.today))?;
            let waive = Some(failure.requirement).filter(|id| !id.is_empty());
            let waive =
                waive.map(|id| format!(", or waive that measurement of {id}")).unwrap_or_default();
            Some(format!(
                "{}. Run `batt-hil learn` and test the card again{waive}.",
                gauge.sentence
            ))
        };
        (0..2).filter_map(|pack| self.unlearned(pack)).filter_map(obstacle).collect()
    }

    pub(super) fn gauges_covered_by(&self, waiver: &Waiver) -> Vec<String> {
        let is_covered = |gauge: &Unlearned| {
            gauge.failures().iter().all(|failure| waiver.covers(failure))
                && self.own_waivers().any(|own| own == waiver)
        };
        let covered = (0..2).filter_map(|pack| self.unlearned(pack)).filter(is_covered);
        covered.map(|gauge| format!("{}: {}", gauge.test.title(), gauge.sentence)).collect()
    }
}
