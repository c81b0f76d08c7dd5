//! How the stages of a card's acceptance bear on the verdict.

use batt_core::Verdict;
use batt_core::record::{Acceptance, RunRecord};

use crate::Report;
use crate::standing::Status;
use crate::text::joined;

fn of_whom(card: Option<&str>) -> String {
    format!("{}'s stage", card.unwrap_or("The twin"))
}

impl Report {
    /// The stages of every card that is being judged, oldest first.
    pub(super) fn judged_stages(&self) -> impl Iterator<Item = (&RunRecord, &Acceptance)> {
        let is_judged =
            |run: &&RunRecord| self.flight.as_ref().is_none_or(|flight| flight.is_in(run));
        self.records().filter(is_judged).filter_map(|run| Some((run, run.acceptance.as_ref()?)))
    }

    /// The stages' names, if there are any.
    pub(super) fn stage_names(&self) -> Option<String> {
        let mut names = Vec::new();
        for (_, Acceptance { stage, earlier }) in self.judged_stages() {
            for stage in earlier.iter().map(|earlier| &earlier.stage).chain([stage]) {
                names.extend((!names.contains(&&stage.name)).then_some(&stage.name));
            }
        }
        (!names.is_empty()).then(|| joined(names))
    }

    /// A sentence on each stage that did not pass. A later pass undoes none of them.
    pub(super) fn stage_obstacles(&self) -> Vec<String> {
        let mut found = Vec::new();
        for (_, attempt) in self.attempts() {
            let (Some(stage), Status::NotVerified | Status::Fail) =
                (&attempt.stage, attempt.status(self.today))
            else {
                continue;
            };
            // The requirements tell of each card's last stage, if there is no run of the suite.
            let listed = self.needed(attempt.test.card.as_deref(), &attempt.test.name).standing;
            if listed.is_some_and(|listed| std::ptr::eq(listed.shown, attempt)) && !self.is_met() {
                continue;
            }
            let (whose, word) = (of_whom(attempt.test.card.as_deref()), attempt.word(self.today));
            let why = self.explain(attempt).unwrap_or_default();
            found.push(format!("{whose} `{stage}` ended as {word}. {why}").trim_end().to_owned());
        }
        for (run, Acceptance { stage, earlier }) in self.judged_stages() {
            let whose = of_whom(run.bench.cards.first().map(|card| card.serial.as_str()));
            if run.tests.is_empty() {
                found.push(format!(
                    "{whose} `{}` was stopped before it measured anything.",
                    stage.name
                ));
            }
            // Leaving a stage's folder out must not hide what the later ones remember of it.
            let is_given = |id: &str| self.judged_stages().any(|(run, _)| run.run_id == id);
            for before in
                earlier.iter().filter(|it| it.verdict != Verdict::Pass && !is_given(&it.run_id))
            {
                let (name, verdict) = (&before.stage.name, before.verdict);
                let why = format!(
                    "{whose} `{name}` ended as {verdict}. Give its folder too, to see why."
                );
                found.extend((!found.contains(&why)).then_some(why));
            }
        }
        found
    }
}
