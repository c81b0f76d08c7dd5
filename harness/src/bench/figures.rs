//! The limits file's figures: numbers that decide a verdict but are not limits on a measurement.

use crate::units::Quantity;
use crate::{Bench, BenchError, Outcome};

impl Bench {
    /// A figure from the limits file, such as `HEAT-1.patience`. One that is missing, or is in
    /// another unit, is an error in the test.
    pub fn figure<Q: Quantity>(&self, path: &str) -> Outcome<Q> {
        let problem = match self.judge.limits.figure(path) {
            Some(figure) if figure.unit == Q::UNIT => return Ok(Q::from_value(figure.value)),
            Some(figure) => format!("the figure {path} is in {:?}, not {:?}", figure.unit, Q::UNIT),
            None => format!("the limits file has no figure {path}"),
        };
        Err(BenchError::Test(problem).into())
    }
}
