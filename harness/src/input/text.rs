//! Helpers for messages.

/// Escapes control and text-direction characters, so that outside text cannot drive a terminal.
pub fn printable(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for c in text.chars() {
        if c.is_control()
            || matches!(c, '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}' | '\u{2028}' | '\u{2029}' | '\u{FFFE}' | '\u{FFFF}')
        {
            safe.extend(c.escape_default());
        } else {
            safe.push(c);
        }
    }
    safe
}

/// "did you mean `x`?" if one of `known` is close to `typed`, and otherwise the whole list.
pub fn suggestion<S: AsRef<str>>(typed: &str, known: &[S]) -> String {
    let typed: String = typed.to_lowercase().chars().take(64).collect();
    let known = known.iter().map(AsRef::as_ref);
    let closeness = |name: &str| strsim::jaro_winkler(&typed, &name.to_lowercase());
    let closest = known.clone().rev().max_by(|a, b| closeness(a).total_cmp(&closeness(b)));
    match closest.filter(|name| closeness(name) >= 0.8) {
        Some(name) => format!("did you mean `{name}`?"),
        None => format!("choose from {}", known.collect::<Vec<_>>().join(", ")),
    }
}
