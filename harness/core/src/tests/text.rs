use super::seeded::seeded;
use crate::input::decode_text;
use crate::printable;
use crate::units::Unit;

use proptest::prelude::*;

#[test]
fn values_are_read_as_people_type_them() {
    for (unit, text, value) in [
        (Unit::Volt, "4.137", 4.137),
        (Unit::Volt, " 4137 mv ", 4.137),
        (Unit::Ampere, "+3e2mA", 0.3),
        (Unit::Celsius, "-10C", -10.0),
        (Unit::Ohm, "24.5Ω", 24.5),
        (Unit::Ohm, "10k", 10_000.0),
    ] {
        assert_eq!(unit.parse(text), Ok(value));
    }
    for text in ["", "V", "4,137V", "4.1A", "nan", "inf", "1e999", "4V1", "4.1.2"] {
        assert!(Unit::Volt.parse(text).is_err(), "{text}");
    }
}

#[test]
fn an_unknown_code_page_is_named_and_not_guessed() {
    let error = decode_text("rig.toml", b"a\n# 25 \xB0C").unwrap_err().to_string();
    assert!(error.starts_with("rig.toml:2: byte 0xb0 is not UTF-8"), "{error}");
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn a_value_reads_back_from_how_it_is_shown(micro in -9_000_000..9_000_000i32) {
        let value = f64::from(micro) / 1e6;
        let shown = Unit::Ampere.format(value, 0.0);
        prop_assert!((Unit::Ampere.parse(&shown).unwrap() - value).abs() <= 5.1e-5, "{}", shown);
    }

    #[test]
    fn any_text_is_a_finite_value_or_an_error(text in r"[-+0-9.eE ,mVkΩ°é]{0,12}") {
        prop_assert!(Unit::Volt.parse(&text).map_or(true, f64::is_finite));
    }

    #[test]
    fn any_bytes_decode_or_are_refused_and_print_safely(bytes: Vec<u8>) {
        let text = decode_text("f", &bytes).unwrap_or_else(|error| error.to_string());
        prop_assert!(!text.contains('\r') && !printable(&text).chars().any(char::is_control));
    }
}
