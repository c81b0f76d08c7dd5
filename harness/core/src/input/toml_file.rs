//! TOML with errors that name the line and suggest a mend.

use std::fmt::Display;
use std::ops::{Range, RangeInclusive};

use serde::de::DeserializeOwned;
use toml::Spanned;

use super::suggestion;
use crate::InputError;
use crate::units::Unit;

/// The text of a TOML file, and its name.
pub struct TomlFile<'a> {
    /// What errors call the file.
    pub origin: &'a str,
    /// Its whole text.
    pub text: &'a str,
}

impl TomlFile<'_> {
    /// Reads the whole file. For an unknown key, the error suggests a known one.
    pub fn parse<T: DeserializeOwned>(&self) -> Result<T, InputError> {
        toml::from_str(self.text).map_err(|error| {
            let cause = reword(error.message());
            match error.span() {
                Some(span) => self.error(span, cause),
                None => InputError::new(self.origin, cause),
            }
        })
    }

    /// A short text, with no spaces around it.
    pub fn one_line(&self, value: &Spanned<String>, key: &str) -> Result<String, InputError> {
        let text = value.get_ref().trim();
        if text.is_empty() || text.chars().any(char::is_control) || text.len() > 256 {
            return Err(
                self.error(value.span(), format!("`{key}` must be one line of 1 to 256 bytes"))
            );
        }
        Ok(text.to_owned())
    }

    /// The position of `value` among `names`, in any letter case.
    pub fn choice(
        &self,
        value: &Spanned<String>,
        key: &str,
        names: &[&str],
    ) -> Result<usize, InputError> {
        let typed = value.get_ref().trim();
        names.iter().position(|name| name.eq_ignore_ascii_case(typed)).ok_or_else(|| {
            self.error(
                value.span(),
                format!("`{key}` cannot be `{typed}`; {}", suggestion(typed, names)),
            )
        })
    }

    /// A number with its unit, such as `"2 mV"`.
    pub fn quantity(
        &self,
        value: &Spanned<String>,
        key: &str,
        unit: Unit,
        range: RangeInclusive<f64>,
    ) -> Result<f64, InputError> {
        let cause = match unit.parse(value.get_ref()) {
            Ok(number) if range.contains(&number) => return Ok(number),
            Ok(_) => format!(
                "`{key}` must be from {} to {} {}",
                range.start(),
                range.end(),
                unit.symbol()
            ),
            Err(cause) => format!("`{key}`: {cause}"),
        };
        Err(self.error(value.span(), cause))
    }

    /// A date, in quotes or not.
    pub fn date(
        &self,
        key: &str,
        raw: &toml::Spanned<toml::Value>,
    ) -> Result<jiff::civil::Date, InputError> {
        let text = match raw.get_ref() {
            toml::Value::Datetime(date) => date.to_string(),
            other => other.as_str().unwrap_or_default().trim().to_owned(),
        };
        let date = Some(text).filter(|text| text.len() == 10).and_then(|text| text.parse().ok());
        date.ok_or_else(|| {
            self.error(raw.span(), format!("`{key}` must be a date, written like 2027-06-30"))
        })
    }

    /// The line on which a range of bytes begins. The first is 1.
    pub fn line(&self, span: Range<usize>) -> usize {
        1 + memchr::memchr_iter(b'\n', &self.text.as_bytes()[..span.start.min(self.text.len())])
            .count()
    }

    /// An error at the line on which a range of bytes begins.
    pub fn error(&self, span: Range<usize>, cause: impl Display) -> InputError {
        InputError::new(self.origin, cause).at_line(self.line(span))
    }
}

/// Serde lists the names that it expected, in backticks, after the one that it found.
fn reword(message: &str) -> String {
    let mut names = message.split('`').skip(1).step_by(2);
    match names.next() {
        Some(typed) if message.starts_with("unknown field") => {
            format!("unknown key `{typed}`; {}", suggestion(typed, &names.collect::<Vec<_>>()))
        }
        Some(key) if message.starts_with("missing field") => {
            format!("this table needs the key `{key}`")
        }
        _ => message.trim_end().replace('\n', "; "),
    }
}
