//! Arithmetic on readings, against the intervals that they stand for.

use super::seeded::seeded;
use crate::units::*;
use crate::{Bound, Reading};

use proptest::prelude::*;

/// Whether a reading leaves room for a value. One that is not a number claims nothing.
fn allows<Q: Quantity>(reading: Reading<Q>, truth: f64) -> bool {
    let (over, slack) = (truth - reading.value.value(), 1e-9 * (1.0 + truth.abs()));
    let within = reading.uncertainty.value() + slack;
    over.is_nan()
        || (over <= within || reading.bound == Some(Bound::AtLeast))
            && (-over <= within || reading.bound == Some(Bound::AtMost))
}

/// A reading of any kind, and a true value that it allows.
fn reading_and_truth() -> impl Strategy<Value = (Reading<Volts>, f64)> {
    (-5.0..5.0, 0.0..1.0, -1.0..1.0f64, 0..3, 0.0..100.0f64).prop_map(
        |(value, uncertainty, place, kind, beyond)| {
            let reading = Reading::new(volts(value), volts(uncertainty));
            let truth = value + place * uncertainty;
            match kind {
                0 => (reading, truth),
                1 => (reading.or_more(), truth + beyond),
                _ => (reading.or_less(), truth - beyond),
            }
        },
    )
}

#[test]
fn a_bound_stays_a_bound() {
    let (volt, amp) = (Reading::exact(volts(1.0)), Reading::exact(amps(1.0)));
    assert_eq!((volt.or_more() / amp).to_string(), "at least 1 Ω");
    assert_eq!((volt.or_less() / amp).to_string(), "at most 1 Ω");
    assert_eq!((volt / amp.or_more()).to_string(), "at most 1 Ω");
    assert_eq!((volt / -amp).to_string(), "-1 Ω");
    assert_eq!(volt.or_more().convert(amps(-2.0)).to_string(), "at most -2 A");
    assert_eq!(Reading::between(volt, volt.or_more()).to_string(), "at least 1 V");
    let unknown = volt.or_more().or_less();
    for nothing in
        [unknown, Reading::between(volt, unknown), Reading::between(volt.or_less(), volt.or_more())]
    {
        assert!(nothing.value.value().is_nan());
    }
    assert!(
        (unknown / amp).value.value().is_nan() && (volt / amp.or_less()).value.value().is_nan()
    );
}

proptest! {
    #![proptest_config(seeded(5000))]

    #[test]
    fn every_operation_covers_every_value_that_its_inputs_allow(
        (a, x) in reading_and_truth(),
        (b, y) in reading_and_truth(),
        factor in -3.0..3.0,
        part in 0.0..1.0,
    ) {
        prop_assert!(allows(a + b, x + y) && allows(a - b, x - y) && allows(-a, -x));
        prop_assert!(allows(a * factor, x * factor) && allows(a.convert(amps(factor)), x * factor));
        prop_assert!(allows(Reading::between(a, b), x + (y - x) * part));
        prop_assert!(allows(a.or_more(), x + part) && allows(a.or_less(), x - part));
        // A current that cannot be told from zero has no sign, and a resistance is then positive.
        let unsigned = !b.is_bound() && allows(b, 0.0);
        let quotient = a / b.convert(amps(1.0));
        let truth = if unsigned { (x / y).abs() } else { x / y };
        prop_assert!(allows(quotient, truth));
        if !a.is_bound() && !b.is_bound() {
            prop_assert!(quotient.value.value().is_finite() && quotient.is_bound() == unsigned);
        }
    }
}
