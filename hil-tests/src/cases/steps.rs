//! The size of a ramp's steps, from the limits file.

use batt_harness::BenchError;
use batt_harness::prelude::*;

/// A figure that must be more than zero, or its ramp would never end.
pub(super) fn step_figure<Q: Quantity>(bench: &Bench, path: &str) -> Outcome<Q> {
    let step: Q = bench.figure(path)?;
    if step.value() <= 0.0 {
        return Err(
            BenchError::Test(format!("the figure {path} must be over zero, not {step}")).into()
        );
    }
    Ok(step)
}
