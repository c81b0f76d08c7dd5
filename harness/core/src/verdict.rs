//! Verdicts, and the rule that gives one to a measurement.

use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The result of a measurement or a test. Where several apply, the latest in this order stands,
/// except that nothing replaces a failure.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema,
)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    /// The rig or the profile cannot do the test.
    Skipped,
    /// The whole uncertainty interval is inside the limits.
    Pass,
    /// The interval straddles a limit, or the condition could not be brought about.
    Inconclusive,
    /// The whole interval is outside the limits, or the card did not respond.
    Fail,
    /// The bench failed, so nothing is known of the card.
    Error,
    /// A signal ended the test.
    Aborted,
}

impl Verdict {
    /// Anything that is not a number is an error, never a pass.
    pub fn of(
        value: f64,
        uncertainty: f64,
        bound: Option<Bound>,
        min: Option<f64>,
        max: Option<f64>,
    ) -> Self {
        if !(value.is_finite() && uncertainty.is_finite() && uncertainty >= 0.0) {
            return Self::Error;
        }
        let lowest =
            if bound == Some(Bound::AtMost) { f64::NEG_INFINITY } else { value - uncertainty };
        let highest =
            if bound == Some(Bound::AtLeast) { f64::INFINITY } else { value + uncertainty };
        let (min, max) = (min.unwrap_or(f64::NEG_INFINITY), max.unwrap_or(f64::INFINITY));
        if lowest >= min && highest <= max {
            Self::Pass
        } else if highest < min || lowest > max {
            Self::Fail
        } else {
            Self::Inconclusive
        }
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Skipped => "skipped",
            Self::Pass => "pass",
            Self::Inconclusive => "inconclusive",
            Self::Fail => "fail",
            Self::Error => "error",
            Self::Aborted => "aborted",
        })
    }
}

/// Marks a value that is only one end of what was seen, such as "still on after 20 s".
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Bound {
    /// The true value is this or more.
    AtLeast,
    /// The true value is this or less.
    AtMost,
}
