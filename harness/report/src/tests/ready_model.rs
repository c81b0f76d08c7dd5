//! Any history of runs, retries, interruptions, waivers, merges and reused folders, against a plain
//! model of the rule for READY. The records are made by the real judge, store and autosave.

use std::cell::Cell;
use std::fs;
use std::path::Path;
use std::sync::Arc;

use batt_core::record::{Autosave, RequirementInfo, RunRecord, Store, TestRecord, Waiver};
use batt_core::units::volts;
use batt_core::{BenchError, Judge, Limits, Reading, Stop, Verdict};
use proptest::sample::select;
use proptest::test_runner::TestRunner;
use serde_json::{Value, json};

use super::report::{card, record};
use super::seeded::seeded;
use crate::Report;

use proptest::prelude::*;

/// Test `a` measures the limit `a`, and test `b` the limit `b`.
const TESTS: [&str; 2] = ["a", "b"];
const LIMITS: &str = "[[requirement]]\nid = 'A-1'\ntext = 't'
limit.a = { min = '1 V', max = '2 V', source = 's' }
limit.b = { min = '1 V', max = '2 V', source = 's' }";

#[derive(Clone, Copy, Debug, PartialEq)]
enum Seen {
    Good,
    TooNearToCall,
    JustOver,
    FarOver,
    /// The test measures the other test's limit, and forgets its own.
    WrongLimit,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum End {
    Finished,
    CardSilent,
    CardSilentThenSignal,
    BenchError,
    Signal,
    Killed,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Leave {
    None,
    Whole,
    Expired,
    TestA,
    /// Measurement `a`, as far as `JustOver`.
    JustOverA,
}

#[derive(Clone, Copy, Debug)]
struct Try {
    test: usize,
    seen: Seen,
    end: End,
}

#[derive(Clone, Debug)]
struct Visit {
    folder: usize,
    /// The serial, and which chip is under it.
    card: (&'static str, &'static str),
    image: &'static str,
    leave: Leave,
    tries: Vec<Try>,
}

#[derive(Clone, Debug)]
struct Story {
    visits: Vec<Visit>,
    /// Whether the records are as batt-hil 0.1.0 wrote them.
    is_old: bool,
    reported: Vec<usize>,
    leave_at_report: Option<Leave>,
}

fn story() -> impl Strategy<Value = Story> {
    use {End::*, Seen::*};
    let seen = prop_oneof![7 => Just(Good), 2 => Just(JustOver), 1 => select(&[TooNearToCall, FarOver, WrongLimit][..])];
    let end = prop_oneof![3 => Just(Finished), 1 => select(&[CardSilent, CardSilentThenSignal, BenchError, Signal, Killed][..])];
    let leave =
        || select(&[Leave::None, Leave::Whole, Leave::Expired, Leave::TestA, Leave::JustOverA][..]);
    let attempt = (0..2usize, seen, end).prop_map(|(test, seen, end)| Try { test, seen, end });
    let card =
        prop_oneof![10 => Just(("C1", "aa")), 1 => Just(("C1", "cc")), 1 => Just(("C2", "bb"))];
    let image = prop_oneof![12 => Just("flight"), 1 => Just("other"), 1 => Just("reference")];
    let visit = (0..2usize, card, image, leave(), prop::collection::vec(attempt, 1..6)).prop_map(
        |(folder, card, image, leave, tries)| Visit { folder, card, image, leave, tries },
    );
    let reported = select(vec![vec![0], vec![1], vec![0, 1], vec![1, 0]]);
    (
        prop::collection::vec(visit, 1..4),
        prop::bool::weighted(0.25),
        reported,
        prop::option::weighted(0.3, leave()),
    )
        .prop_map(|(visits, is_old, reported, leave_at_report)| {
            let mut story = Story { visits, is_old, reported, leave_at_report };
            story
                .reported
                .retain(|folder| story.visits.iter().any(|visit| visit.folder == *folder));
            if is_old {
                story.keep_to_what_old_records_can_hold();
            }
            story
        })
        .prop_filter("no run to report", |story| !story.reported.is_empty())
}

impl Story {
    /// They have no chip ids, narrow waivers or limit names, and kept nothing of a killed test.
    fn keep_to_what_old_records_can_hold(&mut self) {
        for visit in &mut self.visits {
            visit.card.1 = visit.card.0;
            if matches!(visit.leave, Leave::TestA | Leave::JustOverA) {
                visit.leave = Leave::None;
            }
            for attempt in &mut visit.tries {
                if matches!(attempt.end, End::Killed | End::CardSilentThenSignal) {
                    attempt.end = End::Signal;
                }
                if attempt.seen == Seen::WrongLimit {
                    attempt.seen = Seen::Good;
                }
            }
        }
    }

    fn leave(&self, visit: &Visit) -> Leave {
        self.leave_at_report.unwrap_or(visit.leave)
    }

    /// The rule, as docs/reports.md gives it.
    fn should_be_ready(&self) -> bool {
        let ever: Vec<_> =
            self.visits.iter().filter(|v| self.reported.contains(&v.folder)).collect();
        let is_newest =
            |place: usize| ever[place + 1..].iter().all(|v| v.folder != ever[place].folder);
        let named: Vec<_> =
            (0..ever.len()).filter(|&place| is_newest(place)).map(|p| ever[p]).collect();
        named.iter().all(|&run| {
            let is_alike = |other: &&&Visit| (other.card, other.image) == (run.card, run.image);
            let merges = |other: &&Visit| {
                other.image == run.image && (other.card.0 != run.card.0 || other.card == run.card)
            };
            let is_clean =
                |visit: &&Visit| visit.tries.iter().all(|t| !t.fails_under(self.leave(visit)));
            let own = named.iter().filter(is_alike);
            let tries: Vec<_> =
                own.flat_map(|v| v.tries.iter().map(|t| (*t, self.leave(v)))).collect();
            run.image != "reference"
                && named.iter().all(merges)
                && ever.iter().filter(is_alike).all(is_clean)
                && is_verified(&tries)
        })
    }
}

impl Try {
    fn is_over(self) -> bool {
        matches!(self.seen, Seen::JustOver | Seen::FarOver)
    }

    fn is_silent(self) -> bool {
        matches!(self.end, End::CardSilent | End::CardSilentThenSignal)
    }

    fn is_wholly_waived(self, leave: Leave) -> bool {
        (self.is_over() || self.is_silent())
            && (leave == Leave::Whole || leave == Leave::TestA && self.test == 0)
    }

    fn fails_under(self, leave: Leave) -> bool {
        let is_accepted =
            leave == Leave::JustOverA && self.test == 0 && self.seen == Seen::JustOver;
        !self.is_wholly_waived(leave) && (self.is_silent() || self.is_over() && !is_accepted)
    }
}

/// Each test's last whole attempt was clear, and between them they measured both limits.
fn is_verified(tries: &[(Try, Leave)]) -> bool {
    let last = |test| {
        let is_whole = |attempt: &Try| matches!(attempt.end, End::Finished | End::CardSilent);
        tries.iter().rfind(|(attempt, _)| attempt.test == test && is_whole(attempt))
    };
    let Some((&a, &b)) = last(0).zip(last(1)) else { return false };
    let is_waived = |(attempt, leave): (Try, Leave)| attempt.is_wholly_waived(leave);
    let measured_both = (a.0.seen == Seen::WrongLimit) == (b.0.seen == Seen::WrongLimit);
    [a, b].into_iter().all(|each| each.0.seen != Seen::TooNearToCall || is_waived(each))
        && (measured_both || is_waived(a) || is_waived(b))
}

fn waiver_text(leave: Leave) -> String {
    let (year, keys) = match leave {
        Leave::None => return String::new(),
        Leave::Whole => (2999, ""),
        Leave::Expired => (2020, ""),
        Leave::TestA => (2999, "test = 'a'"),
        Leave::JustOverA => (2999, "measurement = 'a'\nmax = '2.2 V'"),
    };
    format!(
        "[[waiver]]\nrequirement = 'A-1'\nreason = 'r'\napprover = 'p'\nexpires = {year}-01-01\n{keys}"
    )
}

fn header(number: usize, visit: &Visit, limits: &Limits) -> RunRecord {
    let mut header = record(|record| {
        let chips = json!({"time": "2026-01-02T00:00:00Z", "mcu_id": visit.card.1, "gauges": [null, null],
            "firmware_sha256": visit.image, "data_sha256": ""});
        let name = if visit.image == "reference" { "built-in reference firmware" } else { "a.elf" };
        record["run_id"] = json!(number.to_string());
        record["bench"]["cards"] = json!([card(visit.card.0)]);
        record["bench"]["cards"][0]["calibration_due"] = json!("2999-01-01");
        record["firmware"] = json!({"name": name, "sha256": visit.image});
        record["checks"] =
            json!([{"card": visit.card.0, "before": chips, "tested_sha256": visit.image}]);
        record["tests"] = json!([]);
    });
    let tests = TESTS.map(String::from).into();
    header.requirements = vec![RequirementInfo::new(&limits.requirements()[0], tests)];
    header.waivers = Waiver::parse("w", &waiver_text(visit.leave), &header.requirements).unwrap();
    header
}

fn perform(store: &Store, card: &str, attempt: Try, limits: &Arc<Limits>) {
    let name = TESTS[attempt.test];
    let mut begun = TestRecord::new(name, Some(card), &["A-1"], Verdict::Aborted);
    (begun.reason, begun.logs) = (Some("Killed".into()), store.new_log_folder(name, None).ok());
    store.add(&begun).unwrap();
    let mut judge = Judge::new(limits.clone());
    judge.autosave = Some(Autosave::new(store.clone(), begun.clone()));
    let value = [1.5, 2.0, 2.1, 3.0, 1.5][attempt.seen as usize];
    let limit = TESTS[attempt.test ^ usize::from(attempt.seen == Seen::WrongLimit)];
    judge
        .check(name.into(), Reading::new(volts(value), volts(0.01)), &format!("A-1.{limit}"))
        .unwrap();
    let silence = Stop::fail("a heartbeat", "none");
    if attempt.is_silent() {
        judge.keep_failure(&silence);
    }
    judge.autosave = None;
    let outcome = match attempt.end {
        End::Killed => return,
        End::Finished => Ok(()),
        End::CardSilent => Err(silence),
        End::BenchError => Err(BenchError::EventsLost.into()),
        End::Signal | End::CardSilentThenSignal => Err(Stop::Aborted(2)),
    };
    store.add(&judge.write_up(begun, &outcome)).unwrap();
}

/// Writes the record again as batt-hil 0.1.0 would have, where a later error replaced a failure.
fn make_old(store: &Store) {
    let mut record = serde_json::to_value(store.read().unwrap()).unwrap();
    let remove = |value: &mut Value, key: &str| value.as_object_mut().unwrap().remove(key);
    remove(&mut record, "checks");
    remove(&mut record["requirements"][0], "limits");
    for test in record["tests"].as_array_mut().unwrap() {
        remove(test, "handling");
        remove(&mut test["measurements"][0], "limit");
        if let Some(stop) = remove(test, "stopped_by").filter(|stop| stop != "fail") {
            test["verdict"] = stop;
        }
    }
    store.update(|stored| *stored = serde_json::from_value(record).unwrap()).unwrap();
}

fn play(story: &Story, top: &Path) -> Option<Report> {
    let (limits, folder) =
        (Arc::new(Limits::parse("l", LIMITS).unwrap()), |n: &usize| top.join(n.to_string()));
    for (number, visit) in story.visits.iter().enumerate() {
        let store = Store::new(&folder(&visit.folder), header(number, visit, &limits));
        store.begin().unwrap();
        visit.tries.iter().for_each(|&attempt| perform(&store, visit.card.0, attempt, &limits));
        if story.is_old {
            make_old(&store);
        }
    }
    let mut report = Report::open(&story.reported.iter().map(folder).collect::<Vec<_>>()).ok()?;
    if let Some(leave) = story.leave_at_report {
        fs::write(top.join("w"), waiver_text(leave)).unwrap();
        report.waive(&top.join("w")).unwrap();
    }
    Some(report)
}

#[test]
fn ready_is_given_exactly_when_the_plain_rule_gives_it() {
    const STORIES: u32 = 1500;
    let ready = Cell::new(0);
    let check = |story: Story| {
        // In memory if it can be, since every write is synced.
        let top = tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir()).unwrap();
        let report = play(&story, top.path());
        let is_ready = report.as_ref().is_some_and(Report::is_ready);
        prop_assert_eq!(
            is_ready,
            story.should_be_ready(),
            "{:?}",
            report.as_ref().map(Report::markdown)
        );
        if let Some(report) = report {
            prop_assert!(!report.has_failure() || report.junit().contains("<failure"));
        }
        ready.set(ready.get() + u32::from(is_ready));
        Ok(())
    };
    TestRunner::new(seeded(STORIES)).run(&story(), check).unwrap();
    // A sample with few of either verdict would show little.
    assert!((STORIES / 10..STORIES * 9 / 10).contains(&ready.get()), "{}", ready.get());
}
