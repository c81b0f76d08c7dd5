//! Any history of runs, retries, interruptions, waivers, merges and reused folders, against a plain
//! model of the rule for READY, with a flight card and without. The records are made by the real judge, store and autosave.

use std::cell::Cell;
use std::fs;
use std::path::Path;
use std::sync::Arc;

use batt_core::record::{Autosave, RequirementInfo, RunRecord, Scope, Store, TestRecord, Waiver};
use batt_core::units::volts;
use batt_core::{BenchError, Judge, Limits, Reading, Stop, Verdict};
use proptest::sample::select;
use proptest::test_runner::TestRunner;
use serde_json::{Value, json};

use super::flight::stage;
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
    /// The whole requirement, on one card.
    OnCard(&'static str),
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
    scope: Scope,
    /// Whether C1 is judged as a flight card.
    is_for_flight: bool,
    /// The learn stage of every gauge of C1.
    learn_stage: usize,
    /// Stages of acceptance, each in a folder of its own: the serial, and how it ended.
    stages: Vec<(&'static str, Verdict)>,
}

/// C3 alone is of another revision.
fn revision(serial: &str) -> &'static str {
    if serial == "C3" { "4" } else { "3" }
}

/// Stories of a flight card have more of other cards in them.
fn story(is_for_flight: bool) -> impl Strategy<Value = Story> {
    use {End::*, Seen::*};
    let seen = prop_oneof![7 => Just(Good), 2 => Just(JustOver), 1 => select(&[TooNearToCall, FarOver, WrongLimit][..])];
    let end = prop_oneof![3 => Just(Finished), 1 => select(&[CardSilent, CardSilentThenSignal, BenchError, Signal, Killed][..])];
    let leave = || {
        select(
            &[
                Leave::None,
                Leave::Whole,
                Leave::Expired,
                Leave::TestA,
                Leave::JustOverA,
                Leave::OnCard("C1"),
                Leave::OnCard("C2"),
            ][..],
        )
    };
    let attempt = (0..2usize, seen, end).prop_map(|(test, seen, end)| Try { test, seen, end });
    let others = if is_for_flight { 9 } else { 1 };
    let card = prop_oneof![12 => Just(("C1", "aa")), 1 => Just(("C1", "cc")), others => Just(("C2", "bb")), 1 + others / 5 => Just(("C3", "dd"))];
    let ending = prop_oneof![3 => Just(Verdict::Pass), 1 => select(&[Verdict::Fail, Verdict::Inconclusive, Verdict::Error][..])];
    let stages = prop_oneof![2 => Just(Vec::new()), 1 => prop::collection::vec((select(&["C1", "C1", "C1", "C2"][..]), ending), 1..3)];
    let flight = (
        select(&[Scope::Card, Scope::Firmware, Scope::Firmware][..]),
        prop_oneof![9 => Just(7), 1 => 0..7usize],
        stages,
    );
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
        flight,
    )
        .prop_map(
            move |(visits, is_old, reported, leave_at_report, (scope, learn_stage, stages))| {
                let is_old = is_old && !is_for_flight;
                let mut story = Story {
                    visits,
                    is_old,
                    reported,
                    leave_at_report,
                    scope,
                    is_for_flight,
                    learn_stage,
                    stages,
                };
                story
                    .reported
                    .retain(|folder| story.visits.iter().any(|visit| visit.folder == *folder));
                if is_old {
                    story.keep_to_what_old_records_can_hold();
                }
                story
            },
        )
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

    /// A waiver for one card counts if that is the card being judged, whichever card took the test.
    fn leave(&self, visit: &Visit) -> Leave {
        let judged = if self.is_for_flight { "C1" } else { visit.card.0 };
        match self.leave_at_report.unwrap_or(visit.leave) {
            Leave::OnCard(card) if card == judged => Leave::Whole,
            Leave::OnCard(_) => Leave::None,
            leave => leave,
        }
    }

    fn is_clean(&self, visit: &Visit) -> bool {
        visit.tries.iter().all(|attempt| !attempt.fails_under(self.leave(visit)))
    }

    fn is_verified_on(&self, named: &[&Visit], card: (&str, &str)) -> bool {
        let own = named.iter().filter(|visit| visit.card == card);
        is_verified(&Vec::from_iter(own.flat_map(|v| v.tries.iter().map(|t| (*t, self.leave(v))))))
    }

    /// The rule, as docs/reports.md gives it.
    fn should_be_ready(&self) -> bool {
        let ever: Vec<_> =
            self.visits.iter().filter(|v| self.reported.contains(&v.folder)).collect();
        let is_newest =
            |place: usize| ever[place + 1..].iter().all(|v| v.folder != ever[place].folder);
        let named: Vec<_> =
            (0..ever.len()).filter(|&place| is_newest(place)).map(|p| ever[p]).collect();
        let image = named[0].image;
        let is_one_card = |a: &Visit, b: &Visit| a.card.0 != b.card.0 || a.card == b.card;
        let merges = |a: &&Visit| a.image == image && named.iter().all(|b| is_one_card(a, b));
        if image == "reference" || !named.iter().all(merges) {
            return false;
        }
        let mut of_image = ever.iter().filter(|visit| visit.image == image);
        let is_named = |visit: &Visit| named.iter().any(|run| run.card == visit.card);
        if !self.is_for_flight {
            let is_tested = |serial: &str| named.iter().any(|run| run.card.0 == serial);
            return self
                .stages
                .iter()
                .all(|&(serial, end)| is_tested(serial) && end == Verdict::Pass)
                && of_image.all(|visit| !is_named(visit) || self.is_clean(visit))
                && named.iter().all(|run| self.is_verified_on(&named, run.card));
        }
        let Some(flight) = named.iter().find(|run| run.card.0 == "C1") else { return false };
        let counts = |visit: &Visit| {
            visit.card == flight.card
                || self.scope == Scope::Firmware && revision(visit.card.0) == revision("C1")
        };
        self.learn_stage == 7
            && self.stages.iter().all(|&(serial, end)| serial != "C1" || end == Verdict::Pass)
            && of_image.all(|visit| !counts(visit) || self.is_clean(visit))
            && named.iter().any(|run| counts(run) && self.is_verified_on(&named, run.card))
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
        Leave::OnCard(card) => (2999, &*format!("card = '{card}'")),
    };
    format!(
        "[[waiver]]\nrequirement = 'A-1'\nreason = 'r'\napprover = 'p'\nexpires = {year}-01-01\n{keys}"
    )
}

fn header(story: &Story, number: usize, limits: &Limits) -> RunRecord {
    let visit = &story.visits[number];
    let stage = if visit.card.0 == "C1" { story.learn_stage } else { 0 };
    let gauge = json!({"id": visit.card.1, "nv_writes_left": 6, "learn_stage": stage});
    let mut header = record(|record| {
        let chips = json!({"time": "2026-01-02T00:00:00Z", "mcu_id": visit.card.1, "gauges": [gauge, gauge],
            "firmware_sha256": visit.image, "data_sha256": ""});
        let name = if visit.image == "reference" { "built-in reference firmware" } else { "a.elf" };
        record["run_id"] = json!(number.to_string());
        record["bench"]["cards"] = json!([card(visit.card.0)]);
        record["bench"]["cards"][0]["calibration_due"] = json!("2999-01-01");
        record["bench"]["cards"][0]["revision"] = json!(revision(visit.card.0));
        record["firmware"] = json!({"name": name, "sha256": visit.image});
        record["checks"] =
            json!([{"card": visit.card.0, "before": chips, "tested_sha256": visit.image}]);
        record["tests"] = json!([]);
    });
    let tests = TESTS.map(String::from).into();
    header.requirements = vec![RequirementInfo::new(&limits.requirements()[0], tests)];
    header.requirements[0].scope = story.scope;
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
        let store = Store::new(&folder(&visit.folder), header(story, number, &limits));
        store.begin().unwrap();
        visit.tries.iter().for_each(|&attempt| perform(&store, visit.card.0, attempt, &limits));
        if story.is_old {
            make_old(&store);
        }
    }
    let mut folders: Vec<_> = story.reported.iter().map(folder).collect();
    for (number, &(serial, verdict)) in (10..).zip(&story.stages) {
        stage(serial, &number.to_string(), &verdict.to_string()).save(&folder(&number)).unwrap();
        folders.insert(0, folder(&number));
    }
    let opened = if story.is_for_flight {
        Report::open_for_flight(&folders, "C1")
    } else {
        Report::open(&folders)
    };
    let mut report = opened.ok()?;
    if let Some(leave) = story.leave_at_report {
        fs::write(top.join("w"), waiver_text(leave)).unwrap();
        report.waive(&top.join("w")).unwrap();
    }
    Some(report)
}

#[test]
fn ready_is_given_exactly_when_the_plain_rule_gives_it() {
    hold_against_the_model(false);
}

#[test]
fn a_flight_card_is_ready_exactly_when_the_plain_rule_says_so() {
    hold_against_the_model(true);
}

fn hold_against_the_model(is_for_flight: bool) {
    const STORIES: u32 = 1000;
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
    TestRunner::new(seeded(STORIES)).run(&story(is_for_flight), check).unwrap();
    // A sample with few of either verdict would show little.
    assert!((STORIES / 15..STORIES * 9 / 10).contains(&ready.get()), "{}", ready.get());
}
