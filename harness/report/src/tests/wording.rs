//! Measurements as sentences.

use batt_core::record::Measurement;
use proptest::prelude::*;
use serde_json::{Value, json};

use super::report::record;
use super::seeded::seeded;
use crate::{Report, Wording};

const WORDING: &str = "words.pack = { pack1 = 'pack 1' }
[sentences.A]
'{pack}.error' = '{pack} {-lost|gained} {size} across a power cycle'
'cell{n}.trip' = 'Cell {n} tripped at {value}'
trips = 'It tripped {value} {#time|times}'
back = 'It {?did not come|came} back'";

fn wording() -> Wording {
    Wording::parse("w", WORDING).unwrap()
}

fn measured(name: &str, unit: &str, [value, uncertainty]: [f64; 2], rest: Value) -> Value {
    let mut all = json!({"name": name, "value": value, "unit": unit, "uncertainty": uncertainty,
        "verdict": "fail", "requirement": "A-1"});
    all.as_object_mut().unwrap().extend(rest.as_object().unwrap().clone());
    all
}

#[test]
fn a_sentence_gives_the_value_and_what_is_allowed() {
    let (band, window) = (json!({"min": -26, "max": 26}), json!({"min": 4.075, "max": 4.125}));
    for (m, sentence) in [
        (
            measured("pack1.error", "mAh", [-1660.0, 0.5], band.clone()),
            "Pack 1 lost 1660 mAh across a power cycle; 26 are allowed",
        ),
        (
            measured("pack1.error", "mAh", [26.6, 0.5], band),
            "Pack 1 gained 26.6 mAh across a power cycle; 26 are allowed",
        ),
        (
            measured(
                "pack1.error",
                "mAh",
                [-9.0, 0.0],
                json!({"min": -5, "max": 1, "bound": "at_most"}),
            ),
            "Pack 1 lost 9 mAh or more across a power cycle; 5 are allowed",
        ),
        (
            measured("cell12.trip", "V", [4.13691, 0.0015], window),
            "Cell 12 tripped at 4.137 V; 4.075 V to 4.125 V is allowed",
        ),
        (
            measured(
                "cell1.trip",
                "V",
                [4.1251, 0.0015],
                json!({"max": 4.125, "verdict": "inconclusive"}),
            ),
            "Cell 1 tripped at 4.1251 ± 0.0015 V; at most 4.125 V is allowed",
        ),
        (
            measured("cell1.trip", "s", [1.2, 0.0], json!({"max": 0.25, "advisory": true})),
            "Cell 1 tripped at 1.2 s; at most 250 ms is advised",
        ),
        (
            measured("trips", "count", [1.0, 0.0], json!({"max": 0})),
            "It tripped 1 time; none is allowed",
        ),
        (
            measured("back", "yes_no", [0.0, 0.0], json!({"min": 1, "max": 1})),
            "It did not come back",
        ),
    ] {
        assert_eq!(wording().judged(&serde_json::from_value(m).unwrap()).unwrap(), sentence);
    }
    for (name, requirement) in [("pack2.error", "A-1"), ("cell.trip", "A-1"), ("trips", "B-1")] {
        let m = measured(name, "V", [1.0, 0.0], json!({"requirement": requirement}));
        assert_eq!(wording().seen(&serde_json::from_value(m).unwrap()), None);
    }
}

#[test]
fn a_stored_reason_is_reworded_and_keeps_the_name_and_how_the_test_ended() {
    let mut report = Report::from(record(|record| {
        let test = &mut record["tests"][0];
        test["measurements"] =
            json!([measured("pack1.error", "mAh", [-1660.0, 0.5], json!({"min": -26, "max": 26}))]);
        test["reason"] = json!(
            "Cycled: expected pack1.error to be -26 mAh to 26 mAh (A-1), saw -1660.00 ± 0.50 mAh (and 2 more); then it hung"
        );
    }));
    assert!(report.markdown().contains("expected pack1.error to be"));
    report.word(wording());
    let text = report.markdown();
    let whole = "Pack 1 lost 1660 mAh across a power cycle; 26 are allowed (pack1.error), and 2 more missed. Context: Cycled; then it hung.";
    assert!(text.contains(whole) && !text.contains("expected pack1"), "{text}");
}

#[test]
fn a_sentence_with_no_words_for_a_part_is_refused_at_its_line() {
    for (right, wrong) in
        [("'{pack}.error' = '{pack}", "'{pak}.error' = '{pak}"), ("{size}", "{sise}")]
    {
        let refusal = Wording::parse("w", &WORDING.replace(right, wrong)).unwrap_err().to_string();
        assert!(refusal.starts_with("w:3: ") && refusal.contains("has no words for"), "{refusal}");
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn no_damage_to_the_file_or_a_name_panics(at in 0..WORDING.len(), patch in "[{}|?#é -]{1,3}", name in "(pack1|cell1|é|\\.|error|trips?){1,3}", value in prop::num::f64::NORMAL) {
        let m: Measurement = serde_json::from_value(measured(&name, "V", [value, 0.1], json!({"max": 1}))).unwrap();
        if let Ok(wording) = Wording::parse("w", &format!("{}{patch}{}", &WORDING[..at], &WORDING[at..])) {
            prop_assert_eq!(wording.judged(&m).is_some(), wording.seen(&m).is_some());
        }
    }
}
