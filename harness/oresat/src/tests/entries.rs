//! The operator's entries for an acceptance stage.

use batt_core::input::decode_text;
use proptest::prelude::*;

use super::seeded::seeded;
use crate::accept::Entries;

const LINES: [(&str, &str); 4] = [
    ("mass", "251.3 g"),
    ("ambient", "22 °C"),
    ("pack1.cell2.serial", "7 #12"),
    ("inspection.wires", "fail: 2 = 1"),
];

fn load(bytes: &[u8]) -> Result<Entries, String> {
    let entries = decode_text("e.txt", bytes).and_then(|text| Entries::parse("e.txt", &text));
    entries.map_err(|error| error.to_string())
}

#[test]
fn a_slip_is_refused_at_its_line() {
    let many: String = (0..64).map(|number| format!("inspection.n{number}=pass\n")).collect();
    for (text, expected) in [
        ("mas=251", "2: unknown key `mas`; did you mean `mass`?"),
        ("mass 251", "2: `mass 251` should be KEY=VALUE"),
        ("mass=251,3", "2: mass: `251,3` has a comma"),
        ("mass=251 V", "2: mass: `251 V` is not in g"),
        ("mass=-1", "2: mass: must be from"),
        ("ambient=72F", "2: ambient: `72F` is not in °C"),
        ("inspection.card=passable", "2: inspection.card: `passable` should be pass or fail"),
        ("pack1.cell1.serial=", "2: pack1.cell1.serial: must be one line"),
        ("Remarks=again", "2: remarks is given twice"),
        (&many, "65: a stage takes at most 64 entries"),
    ] {
        let found = load(format!("remarks=none\n{text}").as_bytes()).unwrap_err();
        assert!(found.starts_with(&format!("e.txt:{expected}")), "{found}");
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn a_file_gives_the_same_entries_however_it_was_saved(
        gap in "[ \t]{0,2}",
        quote in "\"?",
        end in "(\n|\r\n|\r){1,2}(#[ -~]{0,9}\n)?",
        (capitals, marked, wide) in any::<(bool, bool, bool)>(),
    ) {
        let mut text = String::from(if marked { "\u{FEFF}" } else { "" });
        for (key, value) in LINES {
            let (key, value) = match capitals {
                true => (key.to_uppercase(), value.to_uppercase()),
                false => (key.to_owned(), value.to_owned()),
            };
            text += &format!("{gap}{key}{gap}={gap}{quote}{value}{quote}{gap}{end}");
        }
        let utf16 = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let clean: String = LINES.map(|(key, value)| format!("{key}={value}\n")).concat();
        let clean = load(clean.as_bytes()).unwrap();
        prop_assert_eq!(clean.missing().len(), 5);
        prop_assert_eq!(load(&if wide { utf16 } else { text.into_bytes() }), Ok(clean));
    }

    #[test]
    fn no_text_is_a_panic(text in "((mass|ambient|inspection\\.|remarks)?\\PC{0,4}=?\\PC{0,6}\n){0,4}") {
        prop_assert!(load(text.as_bytes()).err().is_none_or(|error| error.starts_with("e.txt:")));
    }
}
