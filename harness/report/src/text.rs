//! Putting words into a sentence.

pub(super) fn joined<T: AsRef<str>>(items: impl IntoIterator<Item = T>) -> String {
    items.into_iter().map(|item| item.as_ref().to_owned()).collect::<Vec<_>>().join(", ")
}

/// Only a plain word is changed, since a measurement's name must stay as it is.
pub(super) fn capitalised(sentence: &str) -> String {
    match sentence.split(' ').next().map(|word| word.trim_end_matches(',')) {
        Some(word) if !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_lowercase()) => {
            sentence[..1].to_uppercase() + &sentence[1..]
        }
        _ => sentence.to_owned(),
    }
}
