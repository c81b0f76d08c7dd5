//! Failures that someone has accepted, for a time.

use jiff::civil::Date;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::units::Unit;

/// Leave to go on though a requirement is not met.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Waiver {
    /// The requirement's id.
    pub requirement: String,
    /// Why that is acceptable.
    pub reason: String,
    /// Who says so.
    pub approver: String,
    /// The last day that it holds, in UTC.
    #[schemars(with = "String")]
    pub expires: Date,
    /// The serial of the only card that it is for.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub card: Option<String>,
    /// Whether it also covers tests that the rig had to skip.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub skipped: bool,
    /// The only test that it is for.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub test: Option<String>,
    /// The only measurement that it is for.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub measurement: Option<String>,
    /// The only values that it accepts.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub accepts: Option<Accepted>,
}

/// The values that a waiver accepts. Where it gives no bound, the limit's own stays.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Accepted {
    /// The least.
    pub min: Option<f64>,
    /// The most.
    pub max: Option<f64>,
    /// The unit of both.
    pub unit: Unit,
}

impl Waiver {
    /// Whether it has not expired by this day.
    pub fn holds_on(&self, day: Date) -> bool {
        day <= self.expires
    }

    /// Whether it names this card, or none.
    pub fn is_for(&self, card: Option<&str>) -> bool {
        is_any_or(&self.card, card)
    }

    /// What it is for, such as `PROT-1 on BAT-001, only pack1.cell2.vcu, up to 4.14 V`.
    pub fn describe_scope(&self) -> String {
        let card = self.card.as_ref().map(|card| format!(" on {card}")).unwrap_or_default();
        let mut parts = vec![format!("{}{card}", self.requirement)];
        parts.extend(self.test.iter().chain(&self.measurement).map(|name| format!("only {name}")));
        parts.extend(self.accepts.map(|Accepted { min, max, unit }| match (min, max) {
            (None, Some(max)) => format!("up to {}", unit.format(max, 0.0)),
            (Some(min), None) => format!("down to {}", unit.format(min, 0.0)),
            _ => format!("if it is {}", unit.format_limits(min, max)),
        }));
        parts.extend(self.skipped.then(|| "skipped tests included".into()));
        parts.join(", ")
    }
}

pub(super) fn is_any_or(named: &Option<String>, name: Option<&str>) -> bool {
    named.as_ref().is_none_or(|named| name.is_some_and(|name| name.eq_ignore_ascii_case(named)))
}
