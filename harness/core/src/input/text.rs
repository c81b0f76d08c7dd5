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

/// "did you mean `x`?", if one of `known` is close to `typed`.
pub fn closest<S: AsRef<str>>(typed: &str, known: &[S]) -> Option<String> {
    let typed: String = typed.to_lowercase().chars().take(64).collect();
    let closeness = |name: &str| strsim::jaro_winkler(&typed, &name.to_lowercase());
    let names = known.iter().map(AsRef::as_ref).rev();
    let closest = names.max_by(|a, b| closeness(a).total_cmp(&closeness(b)))?;
    (closeness(closest) >= 0.8).then(|| format!("did you mean `{closest}`?"))
}

/// "did you mean `x`?" if one of `known` is close to `typed`, and otherwise the whole list.
pub fn suggestion<S: AsRef<str>>(typed: &str, known: &[S]) -> String {
    closest(typed, known).unwrap_or_else(|| {
        format!("choose from {}", known.iter().map(AsRef::as_ref).collect::<Vec<_>>().join(", "))
    })
}
