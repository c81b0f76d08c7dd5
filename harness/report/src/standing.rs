//! From the attempts at one test on one card to how that test stands.

use batt_core::Verdict;
use batt_core::record::{Failure, RunRecord, TestRecord, Waiver};

use jiff::civil::Date;

/// How a test or a requirement stands on one card. The worst is last.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Status {
    Pass,
    Waived,
    NotVerified,
    Fail,
}

impl Status {
    pub fn word(self) -> &'static str {
        ["pass", "WAIVED", "NOT VERIFIED", "FAIL"][self as usize]
    }
}

/// One attempt at a test.
#[derive(Debug)]
pub(super) struct Attempt {
    pub test: TestRecord,
    /// Those of its own run. Whoever signed them had not seen what another run would measure.
    pub waivers: Vec<Waiver>,
    /// Its folder, if it is of a run that was not named for the report. It can then only fail.
    pub other_run: Option<String>,
    /// The name of its stage, if it is one of a card's acceptance.
    pub stage: Option<String>,
}

impl Attempt {
    pub fn new(test: TestRecord, run: &RunRecord, other_run: Option<String>) -> Self {
        let stage = run.acceptance.as_ref().map(|acceptance| acceptance.stage.name.clone());
        Self { test: test.with_failure_standing(), waivers: run.waivers.clone(), other_run, stage }
    }

    pub fn unwaived_failures(&self, day: Date) -> Vec<Failure<'_>> {
        let mut failures = self.test.failures();
        failures.retain(|failure| !failure.is_waived(&self.waivers, day));
        failures
    }

    /// How the test would stand if this were its only attempt.
    pub fn status(&self, day: Date) -> Status {
        match self.test.verdict {
            _ if !self.unwaived_failures(day).is_empty() => Status::Fail,
            _ if !self.test.is_decisive(&self.waivers, day) => Status::NotVerified,
            Verdict::Pass => Status::Pass,
            _ => Status::Waived,
        }
    }

    /// Such as `pass`, or `fail, waived`.
    pub fn word(&self, day: Date) -> String {
        match (self.test.verdict, self.status(day)) {
            (verdict, Status::Waived) => format!("{verdict}, waived"),
            (Verdict::Fail, Status::NotVerified) => "fail, waived but unfinished".into(),
            (verdict, _) => verdict.to_string(),
        }
    }
}

/// How one test stands on one card, after all its attempts.
#[derive(Clone, Copy)]
pub(super) struct Standing<'a> {
    pub status: Status,
    /// The attempt that explains the status.
    pub shown: &'a Attempt,
    /// The attempt that verifies the test, or comes nearest to it.
    pub latest: Option<&'a Attempt>,
}

/// A failure stands whatever came after it, since a card that fails now and then has failed. Apart
/// from that, the latest attempt that ran to its end decides, so a spoiled test may be run again.
/// `None` if the test has only waived failures in other runs, and so was not run here.
pub(super) fn standing(attempts: &[Attempt], day: Date) -> Option<Standing<'_>> {
    let progress = |attempt: &&Attempt| match attempt.test.verdict {
        _ if attempt.test.cut_short().is_some() => 2,
        Verdict::Skipped => u8::from(attempt.status(day) == Status::Waived),
        _ => 3,
    };
    let latest = attempts.iter().filter(|attempt| attempt.other_run.is_none()).max_by_key(progress);
    if let Some(failed) = attempts.iter().rfind(|attempt| attempt.status(day) == Status::Fail) {
        return Some(Standing { status: Status::Fail, shown: failed, latest });
    }
    let waived = attempts.iter().rfind(|attempt| attempt.test.verdict == Verdict::Fail);
    Some(match (latest?.status(day), waived) {
        (Status::Pass, Some(waived)) => Standing { status: Status::Waived, shown: waived, latest },
        (status, _) => Standing { status, shown: latest?, latest },
    })
}
