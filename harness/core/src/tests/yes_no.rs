//! Checks whose answer is yes or no.

use std::sync::Arc;

use crate::units::{Unit, YesNo};
use crate::{InputError, Judge, Limits, Reading, Verdict};

fn limits(keys: &str) -> Result<Limits, InputError> {
    let text =
        format!("[[requirement]]\nid = 'A-1'\ntext = 't'\nlimit.x = {{ {keys}, source = 's' }}");
    Limits::parse("l", &text)
}

fn judge(keys: &str) -> Judge {
    Judge::new(Arc::new(limits(keys).unwrap()))
}

#[test]
fn only_the_answer_in_the_limit_passes() {
    for (keys, wanted) in [("is = 'yes'", true), ("is = ' No'", false), ("is = true", true)] {
        for answer in [true, false] {
            let verdict = judge(keys).check("x".into(), Reading::yes_no(answer), "A-1.x").unwrap();
            assert_eq!(verdict, if answer == wanted { Verdict::Pass } else { Verdict::Fail });
        }
    }
}

#[test]
fn a_miss_is_told_and_stored_as_yes_or_no() {
    let mut judge = judge("is = 'yes'");
    judge.check("answered".into(), Reading::yes_no(false), "A-1.x").unwrap();
    let reason = judge.conclude(Ok(()), &["A-1"]).1.unwrap();
    assert!(reason.ends_with("expected answered to be yes (A-1), saw no"), "{reason}");
    let stored = serde_json::to_value(&judge.measurements[0]).unwrap();
    assert_eq!((stored["unit"].as_str(), stored["value"].as_f64()), (Some("yes_no"), Some(0.0)));
}

#[test]
fn a_count_and_an_answer_do_not_mix() {
    assert!(judge("is = 'yes'").check("x".into(), Reading::count(1), "A-1.x").is_err());
    assert!(judge("max = '0'").check("x".into(), Reading::yes_no(false), "A-1.x").is_err());
    assert_eq!(Unit::parse_any("1"), Ok((1.0, Unit::Count)));
    assert_eq!(Unit::Count.format(1.0, 0.0), "1");
}

#[test]
fn a_reading_that_is_neither_yes_nor_no_is_an_error() {
    let yes = Reading::yes_no(true);
    for reading in [yes + yes, yes * 0.5, yes.or_more(), Reading::new(yes.value, YesNo::from(true))]
    {
        assert!(judge("is = 'yes'").check("x".into(), reading, "A-1.x").is_err(), "{reading:?}");
    }
}

#[test]
fn a_bad_answer_is_refused_at_its_line() {
    for (keys, error) in [
        ("is = 'maybe'", "l:4: `is` must be \"yes\" or \"no\""),
        ("is = 1", "l:4: `is` must be \"yes\" or \"no\""),
        ("is = 'yes', max = '1'", "l:4: `is` cannot go with `min` or `max`"),
    ] {
        assert_eq!(limits(keys).unwrap_err().to_string(), error);
    }
}
