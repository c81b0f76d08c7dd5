//! The evidence behind a measurement, as points against time.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::units::Unit;

/// One quantity against time.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Plot {
    /// What it shows.
    pub title: String,
    /// The unit of every value in it.
    pub unit: Unit,
    /// What was seen.
    pub traces: Vec<Trace>,
    /// The limits that apply.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub bands: Vec<Band>,
    /// Moments to point out: the seconds, and what happened.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub events: Vec<(f64, String)>,
}

/// A named set of points.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Trace {
    /// Its name in the legend.
    pub name: String,
    /// Whether the value held between the points, so that a line may join them.
    pub joined: bool,
    /// Seconds from the start of the test or the log, and the value.
    pub points: Vec<(f64, f64)>,
}

/// The values that pass.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Band {
    /// The least.
    pub min: Option<f64>,
    /// The most.
    pub max: Option<f64>,
}

impl Plot {
    /// An empty plot.
    pub fn new(title: String, unit: Unit) -> Self {
        Self { title, unit, traces: Vec::new(), bands: Vec::new(), events: Vec::new() }
    }

    /// Both numbers are rounded, far below anything that a plot can show.
    pub fn add(&mut self, name: &str, joined: bool, seconds: f64, value: f64) {
        let place = self.traces.iter().position(|trace| trace.name == name).unwrap_or_else(|| {
            self.traces.push(Trace { name: name.into(), joined, points: Vec::new() });
            self.traces.len() - 1
        });
        let point = ((seconds * 1e3).round() / 1e3, (value * 1e5).round() / 1e5);
        self.traces[place].points.extend(point.1.is_finite().then_some(point));
    }
}
