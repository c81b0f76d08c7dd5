//! A value and how far it can be trusted.

use std::fmt;
use std::ops::{Add, Div, Mul, Neg, Sub};

use crate::record::Bound;
use crate::units::{Amps, Count, Ohms, Quantity, Volts};

/// A measured value. The truth is within `uncertainty` of it in the worst case, so arithmetic adds
/// uncertainties in full.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Reading<Q> {
    /// The best estimate.
    pub value: Q,
    /// Never negative.
    pub uncertainty: Q,
    pub(crate) bound: Option<Bound>,
}

impl<Q: Quantity> Reading<Q> {
    /// `value ± uncertainty`.
    pub fn new(value: Q, uncertainty: Q) -> Self {
        Self { value, uncertainty: Q::from_value(uncertainty.value().abs()), bound: None }
    }

    /// A value that is known exactly, such as a number that the card reported.
    pub fn exact(value: Q) -> Self {
        Self::new(value, Q::from_value(0.0))
    }

    /// A value known only to lie between two readings.
    pub fn between(a: Self, b: Self) -> Self {
        let low = a.lowest().min(b.lowest());
        let high = a.highest().max(b.highest());
        Self::new(Q::from_value(low.midpoint(high)), Q::from_value((high - low) / 2.0))
    }

    /// The search or the wait ended here, so the true value is this or more.
    pub fn or_more(self) -> Self {
        Self { bound: Some(Bound::AtLeast), ..self }
    }

    /// The true value is this or less.
    pub fn or_less(self) -> Self {
        Self { bound: Some(Bound::AtMost), ..self }
    }

    /// Whether this is only one end of the truth.
    pub fn is_bound(&self) -> bool {
        self.bound.is_some()
    }

    fn lowest(self) -> f64 {
        (self.value - self.uncertainty).value()
    }

    fn highest(self) -> f64 {
        (self.value + self.uncertainty).value()
    }
}

impl Reading<Count> {
    /// An exact count.
    pub fn count(things: usize) -> Self {
        Self::exact(Count::from_value(things as f64))
    }
}

impl<Q: Quantity> Add for Reading<Q> {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        // Opposite bounds say nothing of a sum, and a sum that is not a number is an error.
        let opposed = self.bound.zip(other.bound).is_some_and(|(a, b)| a != b);
        let value = if opposed { Q::from_value(f64::NAN) } else { self.value + other.value };
        Self {
            value,
            uncertainty: self.uncertainty + other.uncertainty,
            bound: self.bound.or(other.bound),
        }
    }
}

impl<Q: Quantity> Neg for Reading<Q> {
    type Output = Self;

    fn neg(self) -> Self {
        let flip = |bound| if bound == Bound::AtLeast { Bound::AtMost } else { Bound::AtLeast };
        Self { value: self.value * -1.0, bound: self.bound.map(flip), ..self }
    }
}

impl<Q: Quantity> Sub for Reading<Q> {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl<Q: Quantity> Mul<f64> for Reading<Q> {
    type Output = Self;

    /// By a number that is known exactly.
    fn mul(self, factor: f64) -> Self {
        let signed = if factor < 0.0 { -self } else { self };
        Self {
            value: signed.value * factor.abs(),
            uncertainty: self.uncertainty * factor.abs(),
            ..signed
        }
    }
}

impl Div<Reading<Amps>> for Reading<Volts> {
    type Output = Reading<Ohms>;

    /// A current that cannot be told from zero gives only a least resistance.
    fn div(self, current: Reading<Amps>) -> Reading<Ohms> {
        let ohms = |volts: f64, amps: f64| Reading::exact(Ohms::from_value(volts / amps));
        if current.lowest() <= 0.0 {
            let most = current.value.value().abs() + current.uncertainty.value();
            return ohms(self.lowest().max(0.0), most).or_more();
        }
        Reading::between(
            ohms(self.lowest(), current.highest()),
            ohms(self.highest(), current.lowest()),
        )
    }
}

impl<Q: Quantity> fmt::Display for Reading<Q> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&Q::UNIT.format(self.value.value(), self.uncertainty.value()))
    }
}
