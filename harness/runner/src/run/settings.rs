//! `--set`: values that the twin takes in place of those that its seed draws.

use std::path::Path;

use batt_core::InputError;
use batt_core::input::{read_text, suggestion};
use batt_core::units::Unit;
use batt_twin::{Config, Key};

const LARGEST_FILE_MIB: u64 = 1;

/// Each is `KEY=VALUE`, or `@FILE` for a file of those. One given by itself overrides a file's.
pub(super) fn apply_settings(config: &mut Config, settings: &[String]) -> Result<(), InputError> {
    let mut in_files = Vec::new();
    for file in settings.iter().filter_map(|setting| setting.strip_prefix('@')) {
        if file.is_empty() {
            return Err(InputError::new("--set", "`@` needs a file's name after it"));
        }
        let text = read_text(Path::new(file), LARGEST_FILE_MIB)?;
        apply_file(config, &mut in_files, file, &text)?;
    }
    let mut given = Vec::new();
    for setting in settings.iter().filter(|setting| !setting.starts_with('@')) {
        apply(config, &mut given, setting).map_err(|cause| InputError::new("--set", cause))?;
    }
    Ok(())
}

/// A setting to a line. `#` begins a comment.
fn apply_file(
    config: &mut Config,
    taken: &mut Vec<Key>,
    file: &str,
    text: &str,
) -> Result<(), InputError> {
    let before = taken.len();
    for (index, line) in text.lines().enumerate() {
        let setting = line.split_once('#').map_or(line, |(setting, _)| setting).trim();
        if !setting.is_empty() {
            apply(config, taken, setting)
                .map_err(|cause| InputError::new(file, cause).at_line(index + 1))?;
        }
    }
    if taken.len() == before {
        return Err(InputError::new(file, "has no KEY=VALUE line"));
    }
    Ok(())
}

/// `taken` holds the keys that may not be set again.
fn apply(config: &mut Config, taken: &mut Vec<Key>, setting: &str) -> Result<(), String> {
    let (name, value) = setting.split_once('=').ok_or_else(|| {
        format!("`{setting}` should be KEY=VALUE, such as pack1.cell2.vcu=4.137V")
    })?;
    let name = name.trim();
    let key = Key::all(config.design)
        .find(|key| key.to_string().eq_ignore_ascii_case(name))
        .ok_or_else(|| {
            let known: Vec<_> = Key::all(config.design).map(|key| key.to_string()).collect();
            format!("unknown key `{name}`; {}", suggestion(name, &known))
        })?;
    if key.needs_live_cells() && !config.live_cells {
        return Err(format!(
            "{key} is of live cells, which the twin has only for `learn`, `accept` and `twin --live-cells`"
        ));
    }
    if taken.contains(&key) {
        return Err(format!("{key} is set twice"));
    }
    taken.push(key);
    let (_, unit) = Unit::parse_any(&format!("1{}", key.unit()))?;
    let value = unit.parse(value).map_err(|cause| format!("{key}: {cause}"))?;
    config.set(key, value).map_err(|error| error.to_string())
}

#[cfg(test)]
#[path = "../../../testing/seeded.rs"]
mod seeded;

#[cfg(test)]
mod tests {
    use batt_core::input::decode_text;
    use proptest::prelude::*;

    use crate::run::settings::seeded::seeded;
    use crate::run::settings::*;

    fn load(bytes: &[u8]) -> Result<Vec<(Key, f64)>, InputError> {
        let mut config = Config::new(1);
        apply_file(&mut config, &mut Vec::new(), "card.txt", &decode_text("card.txt", bytes)?)?;
        Ok(config.values().to_vec())
    }

    /// Some of the keys, each with a value that it can take.
    fn values() -> impl Strategy<Value = Vec<(Key, f64)>> {
        let keys: Vec<_> = Key::all(None).filter(|key| !key.needs_live_cells()).collect();
        let valued = |key: Key| {
            let whole = move |value: f64| if key.unit().is_empty() { value.floor() } else { value };
            key.range().prop_map(move |value| (key, whole(value)))
        };
        proptest::sample::subsequence(keys, 1..8)
            .prop_flat_map(move |keys| keys.into_iter().map(valued).collect::<Vec<_>>())
    }

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn a_file_gives_the_same_values_however_it_was_saved(
            values in values(),
            gap in "[ \t]{0,2}",
            comment in "(#[ -~]{0,12})?",
            end in "(\n|\r\n|\r){1,2}",
            (capitals, marked, wide) in any::<(bool, bool, bool)>(),
        ) {
            let mut text = String::from(if marked { "\u{FEFF}" } else { "" });
            for (key, value) in &values {
                text += &format!("{gap}{key}{gap}={gap}{value}{gap}{}{gap}{comment}{end}", key.unit());
            }
            if capitals {
                text.make_ascii_uppercase();
            }
            let utf16 = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
            prop_assert_eq!(load(&if wide { utf16 } else { text.into_bytes() }), Ok(values));
        }

        #[test]
        fn a_bad_line_is_named(blanks in 0..5_usize, bad in "(gauge.wake_time=)?[^#\\s0-9\\pC][^\\pC]{0,20}") {
            let text = format!("breaker.trip=1{}{bad}\n", "\n".repeat(blanks + 1));
            let error = load(text.as_bytes()).unwrap_err().to_string();
            prop_assert!(error.starts_with(&format!("card.txt:{}: ", blanks + 2)), "{error}");
        }
    }
}
