//! A number that is known to lie between two others.

use batt_core::units::Unit;

/// The truth is from `low` to `high`. Only `high` may be infinite.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Value {
    pub low: f64,
    pub high: f64,
}

impl Value {
    pub(super) fn exact(value: impl Into<f64>) -> Self {
        Self::around(value.into(), 0.0)
    }

    pub(super) fn around(value: f64, uncertainty: f64) -> Self {
        Self { low: value - uncertainty, high: value + uncertainty }
    }

    pub(super) fn at_least(low: f64) -> Self {
        Self { low, high: f64::INFINITY }
    }

    /// The middle, or with no upper end, the lower one.
    pub fn best(self) -> f64 {
        if self.high.is_finite() { (self.low + self.high) / 2.0 } else { self.low }
    }

    pub(super) fn less(self, other: Self) -> Self {
        Self { low: self.low - other.high, high: self.high - other.low }
    }

    pub(super) fn times(self, factor: f64) -> Self {
        Self { low: self.low * factor, high: self.high * factor }
    }

    /// For two quantities that are not negative, and a divisor that may be more than 0.
    pub(super) fn over(self, divisor: Self) -> Self {
        let high = if divisor.low > 0.0 { self.high / divisor.low } else { f64::INFINITY };
        Self { low: self.low.max(0.0) / divisor.high, high }
    }

    pub(super) fn overlaps(self, (low, high): (f64, f64)) -> bool {
        self.low <= high && low <= self.high
    }

    pub(super) fn show(self, unit: Unit) -> String {
        if self.high.is_finite() {
            // Rounded, so that 0.1 is never shown as 0.100.
            unit.format(self.best(), ((self.high - self.low) / 2.0 * 1e9).round() / 1e9)
        } else {
            format!("{} or more", unit.format(self.low, 0.0))
        }
    }
}
