use std::sync::Arc;

use batt_core::Verdict::{Error, Fail, Inconclusive, Pass};
use batt_core::{BenchError, Judge, Limits, Verdict};

use super::support::{LIMITS, TestCables};
use crate::card::Slot;
use crate::prelude::*;

use tempfile::tempdir;

fn about(value: f64) -> Reading<Volts> {
    Reading::new(volts(value), volts(0.125))
}

fn judged(readings: &[Reading<Volts>], outcome: Outcome) -> (Verdict, Option<String>) {
    let mut bench = TestCables::new(&[]).bench(tempdir().unwrap().path(), |_| {});
    bench.step("Did it");
    bench.check("wish", Reading::count(1), "R-1.wish").unwrap();
    for &reading in readings {
        bench.check("x", reading, "R-1.volts").unwrap();
    }
    bench.generic.judge.conclude(outcome, &["R-1"])
}

#[test]
fn a_pass_needs_the_whole_interval_inside_and_a_fail_all_of_it_outside() {
    for (reading, verdict) in [
        (about(1.125), Pass),
        (about(1.875), Pass),
        (about(1.876), Inconclusive),
        (about(2.125), Inconclusive),
        (about(2.126), Fail),
        (about(0.9), Inconclusive),
        (about(0.8), Fail),
        (about(1.5).or_more(), Inconclusive),
        (about(3.0).or_more(), Fail),
        (about(3.0).or_less(), Inconclusive),
        ((-about(0.0).or_more()), Fail),
    ] {
        assert_eq!(judged(&[reading], Ok(())).0, verdict, "{reading:?}");
    }
}

#[test]
fn a_test_takes_its_worst_verdict_and_says_why() {
    assert_eq!(judged(&[], Ok(())), (Error, Some("The test measured nothing for R-1".into())));
    let (verdict, reason) =
        judged(&[about(1.5), about(2.0), about(3.0)], Err(Stop::fail("a beat", "\u{1b}[2Jnone")));
    let sentence = r"Did it: expected x to be 1 V to 2 V (R-1), saw 3.00 ± 0.12 V (and 1 more); then expected a beat, saw \u{1b}[2Jnone";
    assert_eq!((verdict, reason.as_deref()), (Fail, Some(sentence)));
    assert_eq!(judged(&[about(3.0)], Err(BenchError::EventsLost.into())).0, Fail);
    assert_eq!(judged(&[about(2.0)], Err(BenchError::EventsLost.into())).0, Error);
    assert_eq!(
        Judge::new(Arc::new(Limits::parse("", LIMITS).unwrap()))
            .conclude(Err(Stop::Aborted(2)), &[])
            .0,
        Verdict::Aborted
    );
}

#[test]
fn a_wrong_unit_a_missing_limit_and_a_non_number_are_errors() {
    let mut bench = TestCables::new(&[]).bench(tempdir().unwrap().path(), |_| {});
    assert!(bench.check("x", Reading::exact(amps(1.5)), "R-1.volts").is_err());
    assert!(bench.check("x", about(1.5), "R-1.other").is_err());
    assert!(bench.check("x", about(f64::NAN), "R-1.volts").is_err());
    assert!(bench.check("x", about(1.0).or_more() + about(0.5).or_less(), "R-1.volts").is_err());
    assert!(bench.generic.judge.measurements.is_empty());
}

#[test]
fn a_bad_limit_is_refused_with_its_line() {
    for (from, to, cause) in [
        ("2000 mV", "2 A", "limits:5: `min` and `max` differ in unit"),
        ("2000 mV", "2 mV", "limits:5: `min` is above `max`"),
        ("max = \"0\", ", "", "limits:6: a limit needs `min` or `max`"),
        ("advisory", "advisery", "limits:6: unknown key `advisery`; did you mean `advisory`?"),
    ] {
        assert_eq!(
            Limits::parse("limits", &LIMITS.replace(from, to)).unwrap_err().to_string(),
            cause
        );
    }
}

#[test]
fn a_figure_keeps_its_unit_and_needs_a_source() {
    let parse =
        |entry: &str| Limits::parse("limits", &format!("{LIMITS}figure.wait = {{ {entry} }}"));
    let mut bench = TestCables::new(&[]).bench(tempdir().unwrap().path(), |_| {});
    assert_eq!(bench.generic.figure_or("R-1.wait", seconds(2.0)).unwrap(), seconds(2.0));
    assert!(bench.figure_time("R-1.wait").is_err());
    bench.generic.judge.limits = Arc::new(parse(r#"value = "1.5 min", source = "Ours""#).unwrap());
    assert_eq!(bench.generic.figure_or("R-1.wait", seconds(2.0)).unwrap(), seconds(90.0));
    assert!(bench.generic.figure_or("R-1.wait", volts(2.0)).is_err());
    for (entry, cause) in [
        (r#"value = "1 s", source = """#, "limits:7: a figure needs its `source`"),
        (r#"value = "-1 s", source = "Ours""#, "limits:7: a time cannot be negative"),
    ] {
        assert_eq!(parse(entry).unwrap_err().to_string(), cause);
    }
}

#[test]
fn history_entries_have_the_bytes_that_the_flight_firmware_writes() {
    let entry = Entry::new([milliamp_hours(1300.0); 2], 0, 5);
    let page = History::blank().with(entry).with_corrupt(entry).with_unfinished(entry, 6);
    assert_eq!(batt_core::files::hex(&page.bytes()[..14]), "280a280a280a280a0000050045b7");
    assert!(matches!(
        page.slots()[..4],
        [Slot::Valid(_), Slot::Damaged(_), Slot::Damaged(_), Slot::Blank]
    ));
    assert_eq!((page.used(), page.newest()), (3, Some((0, entry))));
    assert_eq!((0..200).fold(page, |page, _| page.with(entry)).used(), 146);
}
