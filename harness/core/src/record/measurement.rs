//! One measurement in a record.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::units::Unit;
use crate::{Bound, Verdict};

/// A number, judged.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Measurement {
    /// Such as `pack1.cell2.vcu`.
    pub name: String,
    /// The best estimate.
    pub value: f64,
    /// The unit of the value, its uncertainty and its limits.
    pub unit: Unit,
    /// The true value is within this of `value`, in the worst case.
    pub uncertainty: f64,
    /// Present if `value` is only a bound.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub bound: Option<Bound>,
    /// The least that passes.
    pub min: Option<f64>,
    /// The most that passes.
    pub max: Option<f64>,
    /// `pass`, `fail` or `inconclusive`.
    pub verdict: Verdict,
    /// The requirement that sets the limits.
    pub requirement: String,
    /// The name of the limit, within that requirement.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub limit: Option<String>,
    /// An advisory is reported, and has no part in the test's verdict.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub advisory: bool,
}
