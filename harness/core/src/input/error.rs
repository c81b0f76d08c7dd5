//! The error for any bad file or argument.

use std::fmt;

use crate::printable;

/// Something wrong with what the user supplied: where, and why.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct InputError {
    origin: String,
    line: Option<usize>,
    cause: String,
}

impl InputError {
    /// `origin` is the file or the option at fault.
    pub fn new(origin: impl fmt::Display, cause: impl fmt::Display) -> Self {
        Self { origin: origin.to_string(), line: None, cause: cause.to_string() }
    }

    /// Names the line at fault. The first is 1.
    pub fn at_line(self, line: usize) -> Self {
        Self { line: Some(line), ..self }
    }
}

impl fmt::Display for InputError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let line = self.line.map(|line| format!(":{line}")).unwrap_or_default();
        write!(f, "{}{line}: {}", printable(&self.origin), printable(&self.cause))
    }
}

impl std::error::Error for InputError {}
