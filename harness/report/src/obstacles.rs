//! What stands in the way of READY other than the requirements, and what a review should note.

use batt_core::Verdict;
use batt_core::record::{BenchKind, CardCheck, FirmwareKind, RunRecord, utc_date};

use crate::Report;
use crate::standing::{Attempt, Status};
use crate::text::joined;

/// Runs further apart than this are flagged, since the card may have been through much in between.
const DAYS_APART: i64 = 30;

/// What it concerns, and a sentence.
pub(super) type Obstacle = (&'static str, String);

fn name(check: &CardCheck) -> &str {
    check.card.as_deref().unwrap_or("the twin")
}

/// What a card's check-out shows that its tests could not.
fn changes_to(record: &RunRecord, check: &CardCheck) -> Vec<String> {
    let (card, Some(after)) = (name(check), &check.after) else { return Vec::new() };
    let mut found = Vec::new();
    if let Some(difference) = after.chips.swapped_for(&check.before.chips) {
        found.push(format!("Another card took {card}'s place during the run: {difference}."));
    }
    if ![&check.tested_sha256, &check.before.firmware_sha256].contains(&&after.firmware_sha256) {
        found.push(format!(
            "{card}'s firmware changed during the run, so it is not the image named."
        ));
    }
    // A write that a test has counted is that test's failure, which a waiver can cover.
    let on_card = || record.tests.iter().filter(|test| test.card == check.card);
    for (pack, spent) in (1..).zip(check.nv_writes_spent()) {
        let counted = (on_card().flat_map(|test| &test.measurements))
            .filter(|m| m.name == format!("pack{pack}.nv_writes_spent"))
            .fold(0.0, |most, m| m.value.max(most));
        if spent as f64 > counted {
            found.push(format!(
                "The gauge of {card}'s pack {pack} spent {spent} of its NV writes during the run."
            ));
        }
    }
    found
}

impl Report {
    /// Nothing in the way, and every requirement passed or waived on every card.
    pub fn is_ready(&self) -> bool {
        self.header().is_of_a_suite() && self.obstacles().is_empty() && self.is_met()
    }

    pub(super) fn obstacles(&self) -> Vec<Obstacle> {
        let mut found = Vec::new();
        if !self.header().is_of_a_suite() {
            found.extend(self.stage_obstacles().into_iter().map(|why| ("Stage", why)));
            found.extend(self.unreadable_obstacles());
            return found;
        }
        let is_on_a_rig =
            |run: &RunRecord| run.bench.kind == BenchKind::Rig && !run.bench.cards.is_empty();
        if self.is_simulated() {
            found.push(("Bench", "The run was simulated. READY needs real hardware.".into()));
        } else if !self.records().all(is_on_a_rig) {
            found.push(("Bench", "A record names no card on a rig.".into()));
        }
        if self.main_records().any(RunRecord::tests_the_reference) {
            let why = "This is batt-hil's reference firmware, which only tests the card's hardware. READY needs your own: give --firmware or --keep-firmware.";
            found.push(("Firmware", why.into()));
        }
        for record in self.records() {
            let ended = record.ended.unwrap_or(record.started);
            for card in record.bench.cards.iter().filter(|card| !card.is_calibrated_at(ended)) {
                let (id, serial, due) = (&card.calibration_id, &card.serial, card.calibration_due);
                found.push((
                    "Bench",
                    format!("Calibration {id} of {serial}'s fixture ran out on {due}."),
                ));
            }
            let changes = record.checks.iter().flat_map(|check| changes_to(record, check));
            found.extend(changes.map(|change| ("Card", change)));
        }
        if self.header().requirements.is_empty() {
            found.push(("Record", "The record lists no requirements.".into()));
        }
        found.extend(self.unreadable_obstacles());
        found.extend(self.stage_obstacles().into_iter().map(|why| ("Stage", why)));
        found.extend(self.flight_obstacles().into_iter().map(|why| ("Card", why)));
        found.extend(self.gauge_obstacles().into_iter().map(|why| ("Gauge", why)));
        let open = self.standings().filter(|standing| standing.status > Status::Waived);
        for test in open.filter(|each| each.shown.stage.is_none()).map(|each| &each.shown.test) {
            let mut asked = self.asked_of(test.card.as_deref());
            if !asked.any(|requirement| requirement.tests.contains(&test.name)) {
                let (title, verdict) = (test.title(), test.verdict);
                found.push((
                    "Record",
                    format!("{title}, which no requirement lists, ended as {verdict}."),
                ));
            }
        }
        found.dedup();
        found
    }

    fn unreadable_obstacles(&self) -> impl Iterator<Item = Obstacle> {
        self.unreadable.iter().map(|why| {
            ("Record", format!("Another run into the same folder may hold a failure: {why}."))
        })
    }

    /// What blocks nothing, and belongs on the first page all the same.
    pub(super) fn cautions(&self) -> Vec<String> {
        let mut found: Vec<_> = self.tests.values().filter_map(|all| self.repeats(all)).collect();
        found.extend(self.flight_cautions());
        // Stages are meant to be far apart, and a flight card comes long after its firmware's tests.
        let is_judged = |run: &&RunRecord| {
            run.acceptance.is_none() && self.flight.as_ref().is_none_or(|flight| flight.is_in(run))
        };
        let times: Vec<_> = self.records().filter(is_judged).map(|run| run.started).collect();
        let [first, last] =
            [times.first(), times.last()].map(|time| time.copied().unwrap_or_default());
        let days = last.duration_since(first).as_hours() / 24;
        if days > DAYS_APART {
            let [first, last] = [first, last].map(utc_date);
            found.push(format!("These runs are {days} days apart, from {first} to {last}."));
        }
        for record in self.records() {
            found.extend(record.checks.iter().filter_map(|check| left_changed(record, check)));
        }
        found
    }

    /// Names a test that took more than one attempt. To have been skipped is no attempt.
    fn repeats(&self, attempts: &[Attempt]) -> Option<String> {
        let tried = attempts.iter().filter(|attempt| attempt.test.verdict != Verdict::Skipped);
        let word = |attempt: &Attempt| match &attempt.other_run {
            Some(folder) => format!("{} (in {folder})", attempt.word(self.today)),
            None => attempt.word(self.today),
        };
        let words: Vec<_> = tried.map(word).collect();
        let title = attempts.first()?.test.title();
        (words.len() > 1)
            .then(|| format!("{title} took {} attempts: {}.", words.len(), words.join(", then ")))
    }

    /// A line for each failure in another run into the same folder that no waiver covers.
    pub fn other_runs_failures(&self) -> Vec<String> {
        let line = |attempt: &Attempt| {
            let folder = attempt.other_run.as_ref()?;
            let seen = joined(attempt.unwaived_failures(self.today).iter().map(|f| f.describe()));
            (!seen.is_empty())
                .then(|| format!("{} failed in {folder}: {seen}", attempt.test.title()))
        };
        self.tests.values().flatten().filter_map(line).collect()
    }
}

/// How a card did not leave a run as it came, where the run should have seen to that.
fn left_changed(record: &RunRecord, check: &CardCheck) -> Option<String> {
    let card = check.card.as_deref()?;
    let advice = "Before it leaves the rig, run `batt-hil doctor`, which puts back what was saved.";
    let Some(after) = &check.after else {
        return Some(format!(
            "{card} was not checked out at the end of run {}. {advice}",
            record.run_id
        ));
    };
    let was_a_tool = record.learning || record.firmware_kind == Some(FirmwareKind::Reference);
    let has_emulated_cells =
        record.bench.cards.iter().any(|info| info.serial == card && info.cells == "emulated");
    if was_a_tool && after.firmware_sha256 != check.before.firmware_sha256 {
        Some(format!("{card} did not have its own firmware back at the end of the run. {advice}"))
    } else if has_emulated_cells && after.data_sha256 != check.before.data_sha256 {
        Some(format!("{card}'s data pages were not the same at the end of the run as before it."))
    } else {
        None
    }
}
