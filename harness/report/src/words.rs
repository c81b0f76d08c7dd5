//! What every format says of the verdicts, as plain text. Each format escapes it.

use std::collections::BTreeSet;

use batt_core::Verdict;
use batt_core::record::{FLIGHT_TITLES, Measurement, RunRecord, TITLES, TestRecord};

use crate::Report;
use crate::assess::{Needed, Row};
use crate::standing::{Attempt, Status};
use crate::text::{capitalised, joined};
use crate::wording::Wording;

/// What everything that comes from the twin is labelled with.
pub const SIMULATED: &str = "SIMULATED: this is the twin, and says nothing of any real card.";

/// That label, for the device of a run.
pub fn simulated_label(run: &RunRecord) -> String {
    SIMULATED.replace("card", unit_word(run))
}

/// What one of a run's devices is called.
pub(crate) fn unit_word(run: &RunRecord) -> &'static str {
    if run.device.is_some() { "unit" } else { "card" }
}

/// The same, to begin a sentence or head a column.
pub(crate) fn unit_heading(run: &RunRecord) -> &'static str {
    if run.device.is_some() { "Unit" } else { "Card" }
}

/// Something on the first page: how bad it is, what it concerns, and why.
pub(super) type Item = (Status, String, String);

impl Report {
    pub(super) fn title(&self) -> &'static str {
        let ([card, device, log, learning], header) = (TITLES, self.header());
        let [acceptance, flight] = FLIGHT_TITLES;
        match header.log {
            Some(_) => log,
            None if header.acceptance.is_some() => acceptance,
            None if self.flight.is_some() => flight,
            None if header.learning => learning,
            None if header.device.is_some() => device,
            None => card,
        }
    }

    pub(super) fn headline(&self) -> &'static str {
        match self.header().log {
            None if self.header().learning && self.is_met() => "LEARNED",
            None if self.header().learning => "NOT LEARNED",
            None if self.header().acceptance.is_some()
                && self.is_met()
                && self.obstacles().is_empty() =>
            {
                "ACCEPTED"
            }
            None if self.header().acceptance.is_some() => "NOT ACCEPTED",
            None if self.is_ready() => "READY",
            None => "NOT READY",
            Some(_) if self.has_failure() => "FINDINGS",
            Some(_) if self.standing_tests().any(|test| test.verdict == Verdict::Inconclusive) => {
                "INCOMPLETE"
            }
            Some(_) if self.standings().any(|standing| standing.status == Status::Waived) => {
                "WAIVED FINDINGS"
            }
            Some(_) if self.standing_tests().any(|test| test.verdict == Verdict::Pass) => {
                "NO FINDINGS"
            }
            Some(_) => "NOTHING TO CHECK",
        }
    }

    pub(super) fn summary(&self, matrix: &[Row<'_>]) -> String {
        let statuses = [
            (Status::Pass, "passed"),
            (Status::Fail, "failed"),
            (Status::Waived, "waived"),
            (Status::NotVerified, "not verified"),
        ];
        let count = |(status, what)| {
            Some(matrix.iter().filter(|row| row.status == status).count())
                .filter(|count| *count > 0)
                .map(|count| format!("{count} {what}"))
        };
        let cards = Some(self.cards().len())
            .filter(|cards| *cards > 1 && self.flight.is_none())
            .map(|cards| format!(" on each of {cards} {}s", unit_word(self.header())));
        let advisories = Some(self.advisories().len())
            .filter(|count| *count > 0)
            .map(|count| format!(" Advisories: {count}."));
        let caveat =
            if self.header().log.is_some() { " A log alone cannot make a card READY." } else { "" };
        let counts = joined(statuses.into_iter().filter_map(count));
        format!(
            "Of {} requirements{}: {counts}.{}{caveat}",
            self.header().requirements.len(),
            cards.unwrap_or_default(),
            advisories.unwrap_or_default()
        )
    }

    /// A requirement's id, with the card's serial where there are several. A flight card's own
    /// goes without saying.
    pub(super) fn subject(&self, row: &Row<'_>) -> String {
        row.card
            .filter(|_| self.cards().len() > 1 && row.card != self.flight_serial())
            .map_or(row.requirement.id.clone(), |card| format!("{} on {card}", row.requirement.id))
    }

    /// All that is not a plain pass, the worst first. Requirements that were not run at all share a line.
    pub(super) fn first_page(&self, matrix: &[Row<'_>]) -> Vec<Item> {
        let (unrun, rows): (Vec<_>, Vec<_>) = matrix
            .iter()
            .filter(|row| row.status != Status::Pass)
            .partition(|row| row.tests.iter().all(|test| test.standing.is_none()));
        let item = |row: &Row<'_>| {
            if !row.unmeasured.is_empty() {
                let limits = if row.unmeasured.len() == 1 { "limit" } else { "limits" };
                let why = format!("No test measured its {limits} {}.", joined(&row.unmeasured));
                return (row.status, self.subject(row), why);
            }
            let worst: Vec<_> =
                row.tests.iter().filter(|test| test.status() == row.status).collect();
            if worst.is_empty() {
                let why = "The stage did not settle this: see its measurements.".into();
                return (row.status, self.subject(row), why);
            }
            let reason = worst.iter().find_map(|test| self.reason(test));
            let words = joined(worst.iter().map(|test| &test.word).collect::<BTreeSet<_>>());
            let what = match (row.tests.len(), row.status) {
                (1, Status::Fail) => String::new(),
                (1, _) => format!("Its test: {words}."),
                (tests, Status::Fail) => format!("{} of {tests} tests failed.", worst.len()),
                (tests, _) => format!("{} of {tests} tests: {words}.", worst.len()),
            };
            let reason = reason.unwrap_or_default();
            let why = if row.status == Status::Fail { [reason, what] } else { [what, reason] };
            (row.status, self.subject(row), why.join(" ").trim().to_owned())
        };
        let mut items: Vec<Item> = rows.into_iter().map(item).collect();
        items.extend((!unrun.is_empty()).then(|| {
            (
                Status::NotVerified,
                "Not run".into(),
                joined(unrun.iter().map(|row| self.subject(row))),
            )
        }));
        items.sort_by_key(|(status, ..)| std::cmp::Reverse(*status));
        items
    }

    /// Why a test stands as it does, in whole sentences.
    pub(super) fn reason(&self, needed: &Needed<'_>) -> Option<String> {
        self.explain(needed.standing?.shown)
    }

    /// The same, of one attempt.
    pub(super) fn explain(&self, attempt: &Attempt) -> Option<String> {
        let (all, unwaived) = (attempt.test.failures(), attempt.unwaived_failures(self.today));
        // The stored reason tells of the first failure, which may be one that is waived.
        let mut text = match unwaived
            .first()
            .filter(|_| unwaived.len() < all.len() || attempt.test.reason.is_none())
        {
            Some(failure) => format!("{}.", self.wording.failure(failure)),
            None => format!("{}.", capitalised(&self.wording.reason(&attempt.test)?)),
        };
        if let Some(folder) = &attempt.other_run {
            text += &format!(" That was in another run into the same folder, now in {folder}.");
        }
        let is_waived =
            |waivers| unwaived.iter().any(|failure| failure.is_waived(waivers, self.today));
        let lent: Vec<_> =
            self.waivers.iter().filter_map(|w| self.as_lent(w, &attempt.test)).collect();
        if is_waived(&lent) {
            text += " A waiver that another run was given does not reach this one: to apply it, give it to `report --waivers`.";
        } else if is_waived(&self.waivers) {
            text += " A waiver for that card alone does not reach the flight card.";
        }
        Some(text)
    }

    pub(super) fn advisory_lines(&self) -> Vec<String> {
        let line = |(test, measured): (&TestRecord, &Measurement)| {
            let plain = || {
                let (limits, value) = (measured.describe_limits(), measured.describe_value());
                format!("{} should be {limits}, and is {value}", measured.name)
            };
            let sentence = self.wording.named(measured).unwrap_or_else(plain);
            format!("{}: {sentence}, in {}.", measured.requirement, test.title())
        };
        self.advisories().into_iter().map(line).collect()
    }

    /// Every attempt at every test in the requirements' order, each with a heading and its status.
    pub(super) fn attempts(&self) -> Vec<(String, &Attempt)> {
        let order: Vec<_> =
            self.header().requirements.iter().flat_map(|requirement| &requirement.tests).collect();
        let mut groups: Vec<_> = self.tests.iter().collect();
        groups.sort_by_cached_key(|((card, name), attempts)| {
            let is_a_stage = attempts.iter().any(|attempt| attempt.stage.is_some());
            let place = order.iter().position(|listed| *listed == name);
            (
                attempts.first().filter(|_| is_a_stage).map(|each| each.test.started),
                place,
                card.clone(),
            )
        });
        let mut all = Vec::new();
        for (_, attempts) in groups {
            for (number, attempt) in (1..).zip(attempts) {
                let mut title = attempt.test.title();
                title.extend(attempt.stage.iter().map(|stage| format!(", {stage}")));
                if attempts.len() > 1 {
                    title += &format!(", attempt {number} of {}", attempts.len());
                }
                title.extend(attempt.other_run.iter().map(|folder| format!(", in {folder}")));
                all.push((title, attempt));
            }
        }
        all
    }

    /// Such as `FAIL, WAIVED`.
    pub(super) fn test_word(&self, attempt: &Attempt) -> String {
        let word = attempt.word(self.today);
        if attempt.test.verdict == Verdict::Pass { word } else { word.to_uppercase() }
    }
}

/// Why a test did not pass, its notes, and what the harness did in it, each with a label.
pub(super) fn remarks(test: &TestRecord, wording: &Wording) -> Vec<(&'static str, String)> {
    let reason = wording.reason(test).into_iter().map(|reason| ("Why", reason));
    let notes = test.notes.iter().map(|note| ("Note", note.clone()));
    let handling = test.handling.and_then(|done| done.describe());
    reason
        .chain(notes)
        .chain(handling.map(|done| ("Handling", format!("the harness {done}"))))
        .collect()
}
