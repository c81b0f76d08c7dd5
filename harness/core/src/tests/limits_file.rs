//! A user's limits file, in place of the built-in one.

use crate::record::Scope;
use crate::{Limits, files};

const BUILT_IN: &str = "not_covered = ['Vibration']
[[requirement]]
id = 'PROT-1'
text = 'Charging stops'
limit.detect = { min = '4.075 V', max = '4.125 V', source = 'Datasheet' }
limit.release = { max = '4 V', source = 'Datasheet' }
figure.patience = { value = '2 s', source = 'Ours' }
[[requirement]]
id = 'HEAT-1'
text = 'It heats'
limit.current = { min = '1 A', source = 'Ours' }
";

/// An error is given from the file's own name on.
fn replaced_by(bytes: impl AsRef<[u8]>) -> Result<Limits, String> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("mine.toml");
    std::fs::write(&path, bytes).unwrap();
    let prefix = format!("{}/", folder.path().display());
    let replaced = Limits::parse("built-in", BUILT_IN).unwrap().replaced_by(&path);
    replaced.map_err(|error| error.to_string().replace(&prefix, ""))
}

#[test]
fn each_difference_is_listed_old_beside_new() {
    for (from, to, expected) in [
        ("4.125 V", "4125 mV", ""),
        ("Datasheet", "Another sheet", ""),
        ("4.125 V", "4.2 V", "PROT-1.detect: 4.075 V to 4.125 V -> 4.075 V to 4.2 V"),
        ("min = '4.075 V', ", "", "PROT-1.detect: 4.075 V to 4.125 V -> at most 4.125 V"),
        ("'4 V'", "'4.00001 V'", "PROT-1.release: at most 4 V -> at most 4.00001 V"),
        ("min = '1 A'", "max = '1 A'", "HEAT-1.current: at least 1 A -> at most 1 A"),
        (
            "'4 V'",
            "'4 V', advisory = true",
            "PROT-1.release: at most 4 V -> at most 4 V (advisory)",
        ),
        ("2 s", "1 min", "PROT-1.patience: 2 s -> 60 s"),
    ] {
        let limits = replaced_by(BUILT_IN.replace(from, to)).unwrap();
        let differences = limits.replacement().unwrap().differences.iter();
        let found: String =
            differences.map(|d| format!("{}: {} -> {}", d.name, d.built_in, d.used)).collect();
        assert_eq!(found, expected);
    }
}

#[test]
fn a_file_that_does_not_match_is_refused_at_its_line() {
    let heat = &BUILT_IN[BUILT_IN.rfind("[[").unwrap()..];
    for (from, to, expected) in [
        ("HEAT-1", "HEET-1", "9: there is no requirement `HEET-1`; did you mean `HEAT-1`?"),
        (heat, "", "7: the file ends without requirement `HEAT-1`; copy it"),
        ("detect", "detekt", "5: PROT-1 has no limit `detekt`; did you mean `detect`?"),
        ("patience", "patiense", "7: PROT-1 has no figure `patiense`; did you mean `patience`?"),
        ("limit.release", "# ", "3: PROT-1 lacks its limit `release`; add it"),
        ("figure.patience", "# ", "3: PROT-1 lacks its figure `patience`; add it"),
        ("'4 V'", "'4 A'", "6: PROT-1.release is in A, and must be in V"),
        ("'2 s'", "'2'", "7: PROT-1.patience is a plain number, and must be in s"),
    ] {
        let found = replaced_by(BUILT_IN.replace(from, to)).unwrap_err();
        assert!(found.starts_with(&format!("mine.toml:{expected}")), "{found}");
    }
    let large = replaced_by(vec![b'#'; (1 << 20) + 1]).unwrap_err();
    assert_eq!(large, "mine.toml: is too large: the limit is 1 MiB");
}

#[test]
fn a_file_saved_on_windows_is_used_and_kept_whole() {
    let text = BUILT_IN.replace("4.125", "4.2").replace("Vibration", "Vacuum");
    let saved = format!("\u{FEFF}{}", text.replace('\n', "\r\n"));
    let bytes: Vec<_> = saved.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let limits = replaced_by(bytes).unwrap();
    assert_eq!(limits.find("PROT-1.detect").unwrap().1.max, Some(4.2));
    assert_eq!(limits.replacement().unwrap().text, text);
    assert_eq!(limits.sha256(), files::sha256(text.as_bytes()));
    assert_eq!(limits.not_covered(), ["Vibration", "Vacuum"]);
}

#[test]
fn a_requirement_is_of_each_card_unless_marked_and_a_changed_mark_is_a_difference() {
    let marked = |mark: &str| {
        replaced_by(BUILT_IN.replace("text = 'It heats'", &format!("text = 'It heats'\n{mark}")))
    };
    for (mark, scope, differences) in [
        ("", Scope::Card, 0),
        ("scope = 'card'", Scope::Card, 0),
        ("scope = ' Firmware'", Scope::Firmware, 1),
    ] {
        let limits = marked(mark).unwrap();
        assert_eq!(limits.requirements()[1].scope, scope);
        assert_eq!(limits.replacement().unwrap().differences.len(), differences);
    }
    let refusal = marked("scope = 'firmwear'").unwrap_err();
    assert_eq!(refusal, "mine.toml:11: `scope` cannot be `firmwear`; did you mean `firmware`?");
}
