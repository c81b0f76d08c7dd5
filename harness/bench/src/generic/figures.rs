//! The limits file's figures: numbers that decide a verdict but are not limits on a measurement.

use std::time::Duration;

use batt_core::units::{Quantity, Seconds, seconds};
use batt_core::{BenchError, Outcome};

use super::GenericBench;

/// A time that the harness itself waits: its figure, and the seconds if the limits file has none.
pub type Wait = (&'static str, f64);

impl GenericBench {
    /// A figure from the limits file, such as `HEAT-1.patience`. One that is missing, or is in
    /// another unit, is an error in the test.
    pub fn figure<Q: Quantity>(&self, path: &str) -> Outcome<Q> {
        let problem = match self.judge.limits.figure(path) {
            Some(figure) if figure.unit == Q::UNIT => return Ok(Q::from_value(figure.value)),
            Some(figure) => format!("the figure {path} is in {:?}, not {:?}", figure.unit, Q::UNIT),
            None => format!("the limits file has no figure {path}"),
        };
        Err(BenchError::Limit(problem).into())
    }

    /// A [figure](Self::figure) that is a time to wait.
    pub fn figure_time(&self, path: &str) -> Outcome<Duration> {
        self.figure::<Seconds>(path).map(Duration::from)
    }

    /// How long that is. A figure given by its name alone may be under any requirement.
    pub fn patience(&self, (path, default): Wait) -> Outcome<Duration> {
        let mut requirements = self.judge.limits.requirements().iter();
        let owner = requirements.find(|requirement| requirement.figures.contains_key(path));
        let path = owner.map_or(path.to_owned(), |owner| format!("{}.{path}", owner.id));
        self.figure_or(&path, seconds(default)).map(Duration::from)
    }

    /// A figure that the harness itself needs, and that a limits file may leave out.
    pub fn figure_or<Q: Quantity>(&self, path: &str, default: Q) -> Outcome<Q> {
        self.judge.limits.figure(path).map_or(Ok(default), |_| self.figure(path))
    }
}
