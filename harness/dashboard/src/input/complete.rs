//! What Tab offers.

use std::sync::Arc;

use batt_runner::run::Case;

use super::command::{COMMANDS, expand_home};

const MOST_FILES: usize = 2000;

fn files(typed: &str) -> Vec<String> {
    let folder = &typed[..typed.rfind('/').map_or(0, |slash| slash + 1)];
    let entries = std::fs::read_dir(expand_home(if folder.is_empty() { "." } else { folder }))
        .into_iter()
        .flatten()
        .flatten();
    let name = |entry: std::fs::DirEntry| {
        Some(format!(
            "{folder}{}{}",
            entry.file_name().to_str()?,
            if entry.path().is_dir() { "/" } else { "" }
        ))
    };
    entries.filter_map(name).filter(|name| name.starts_with(typed)).take(MOST_FILES).collect()
}

/// The line with its last word made as long as all the choices agree on, and those choices.
pub fn complete(line: &str, cases: &[Arc<Case>]) -> (String, Vec<String>) {
    let (before, typed) = line.split_at(if line.starts_with("flash ") {
        6
    } else {
        line.rfind(' ').map_or(0, |space| space + 1)
    });
    let (earlier, lowered) = (before.to_lowercase(), typed.to_lowercase());
    let among = |words: &[&str]| {
        words
            .iter()
            .filter(|word| word.starts_with(&lowered))
            .map(|&word| word.to_owned())
            .collect()
    };
    let mut choices: Vec<String> = match earlier.split_whitespace().collect::<Vec<_>>()[..] {
        [] => among(&COMMANDS.map(|(name, ..)| name)),
        ["cell" | "temp"] => among(&["1.1", "1.2", "2.1", "2.2", "1", "2", "all"]),
        ["temp", _] => among(&["open", "short"]),
        ["cell", _, _, ..] => among(&["over", "only"]),
        ["temp", _, _] => among(&["over"]),
        ["source" | "load" | "vbusp"] => among(&["off"]),
        ["opd"] => among(&["on", "off"]),
        ["sdo", _] => among(&["u8", "u16", "u32", "i8", "i16", "i32", "hex", "text"]),
        ["test"] => cases
            .iter()
            .map(|case| case.name().to_owned())
            .filter(|name| name.contains(&lowered))
            .collect(),
        ["flash"] => files(typed),
        _ => Vec::new(),
    };
    choices.sort();
    let word = match &choices[..] {
        [] => typed.to_owned(),
        [only] if only.ends_with('/') => only.clone(),
        [only] => format!("{only} "),
        [first, .., last] => {
            let common: String = first
                .chars()
                .zip(last.chars())
                .take_while(|(a, b)| a == b)
                .map(|(a, _)| a)
                .collect();
            if common.to_lowercase().contains(&lowered) { common } else { typed.to_owned() }
        }
    };
    (format!("{before}{word}"), choices)
}
