//! A value and how far it can be trusted.

use std::fmt;
use std::ops::{Add, Div, Mul, Neg, Sub};

use crate::Bound;
use crate::units::{Amps, Count, Ohms, Quantity, Seconds, Volts, YesNo};

/// A measured value. The truth is within `uncertainty` of it in the worst case, so arithmetic adds
/// uncertainties in full.
///
/// A reading may be only a bound, such as "at least 1 V", and every operation carries that through.
/// Where nothing at all is known of a result, it is not a number, and to check it is an error.
///
/// ```
/// # use batt_core as batt_harness;
/// use batt_harness::Reading;
/// use batt_harness::units::{millivolts, volts};
///
/// let upper = Reading::new(volts(4.1), millivolts(2.0));
/// let lower = Reading::new(volts(3.9), millivolts(2.0));
/// assert_eq!((upper - lower).to_string(), "0.2000 ± 0.0040 V");
/// assert_eq!(((upper + lower) * 0.5).to_string(), "4.0000 ± 0.0020 V");
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Reading<Q> {
    /// The best estimate.
    pub value: Q,
    /// Never negative.
    pub uncertainty: Q,
    /// Present if `value` is only one end of the truth.
    #[doc(hidden)]
    pub bound: Option<Bound>,
}

impl<Q: Quantity> Reading<Q> {
    /// `value ± uncertainty`.
    pub fn new(value: Q, uncertainty: Q) -> Self {
        Self { value, uncertainty: Q::from_value(uncertainty.value().abs()), bound: None }
    }

    /// A value that is known exactly, such as a number that the card reported.
    ///
    /// ```
    /// # use batt_core as batt_harness;
    /// use batt_harness::Reading;
    /// use batt_harness::units::volts;
    ///
    /// assert_eq!(Reading::exact(volts(3.7)).uncertainty, volts(0.0));
    /// ```
    pub fn exact(value: Q) -> Self {
        Self::new(value, Q::from_value(0.0))
    }

    /// A value known only to lie between two readings.
    ///
    /// ```
    /// # use batt_core as batt_harness;
    /// use batt_harness::Reading;
    /// use batt_harness::units::volts;
    ///
    /// let (still_on, off) = (Reading::exact(volts(4.0)), Reading::exact(volts(4.5)));
    /// assert_eq!(Reading::between(still_on, off), Reading::new(volts(4.25), volts(0.25)));
    /// ```
    pub fn between(a: Self, b: Self) -> Self {
        if !(a.is_number() && b.is_number()) {
            return Self::unknown();
        }
        let span = Self::spanning(a.lowest().min(b.lowest()), a.highest().max(b.highest()));
        a.bound.into_iter().chain(b.bound).fold(span, Self::opened)
    }

    /// The search or the wait ended here, so the true value is this or more.
    ///
    /// ```
    /// # use batt_core as batt_harness;
    /// use batt_harness::Reading;
    /// use batt_harness::units::seconds;
    ///
    /// let delay = Reading::exact(seconds(20.0)).or_more();
    /// assert!(delay.is_bound());
    /// assert_eq!(delay.to_string(), "at least 20 s");
    /// ```
    pub fn or_more(self) -> Self {
        self.opened(Bound::AtLeast)
    }

    /// The true value is this or less.
    ///
    /// ```
    /// # use batt_core as batt_harness;
    /// use batt_harness::Reading;
    /// use batt_harness::units::volts;
    ///
    /// assert_eq!(Reading::exact(volts(2.5)).or_less().to_string(), "at most 2.5 V");
    /// ```
    pub fn or_less(self) -> Self {
        self.opened(Bound::AtMost)
    }

    /// As another quantity, of which there is exactly `per_unit` for each unit of this one. The
    /// voltage on a 10 mΩ shunt gives its current by `convert(amps(100.0))`.
    ///
    /// ```
    /// # use batt_core as batt_harness;
    /// use batt_harness::Reading;
    /// use batt_harness::units::{amps, millivolts};
    ///
    /// let shunt = Reading::new(millivolts(20.0), millivolts(0.5));
    /// assert_eq!(shunt.convert(amps(100.0)).to_string(), "2.000 ± 0.050 A");
    /// ```
    pub fn convert<R: Quantity>(self, per_unit: R) -> Reading<R> {
        let Self { value, uncertainty, bound } = self * per_unit.value();
        let [value, uncertainty] = [value, uncertainty].map(|q| R::from_value(q.value()));
        Reading { value, uncertainty, bound }
    }

    /// Whether this is only one end of the truth.
    pub fn is_bound(&self) -> bool {
        self.bound.is_some()
    }

    fn unknown() -> Self {
        Self::exact(Q::from_value(f64::NAN))
    }

    fn is_number(self) -> bool {
        self.value.value().is_finite() && self.uncertainty.value().is_finite()
    }

    /// With no limit on one side. If the other side has none either, nothing is known.
    fn opened(self, bound: Bound) -> Self {
        match self.bound {
            Some(other) if other != bound => Self::unknown(),
            _ => Self { bound: Some(bound), ..self },
        }
    }

    /// From the ends of an interval, either of which may be infinite.
    fn spanning(low: f64, high: f64) -> Self {
        match (low.is_finite(), high.is_finite()) {
            (true, true) => {
                Self::new(Q::from_value(low.midpoint(high)), Q::from_value((high - low) / 2.0))
            }
            (true, false) => Self::exact(Q::from_value(low)).or_more(),
            (false, true) => Self::exact(Q::from_value(high)).or_less(),
            (false, false) => Self::unknown(),
        }
    }

    /// The least and the most that the truth can be. A bound makes one of them infinite.
    fn ends(self) -> [f64; 2] {
        match self.bound {
            None => [self.lowest(), self.highest()],
            Some(Bound::AtLeast) => [self.lowest(), f64::INFINITY],
            Some(Bound::AtMost) => [f64::NEG_INFINITY, self.highest()],
        }
    }

    fn lowest(self) -> f64 {
        (self.value - self.uncertainty).value()
    }

    fn highest(self) -> f64 {
        (self.value + self.uncertainty).value()
    }
}

impl Reading<Seconds> {
    /// A time that the host took from CAN frames, with its adapter's uncertainty.
    ///
    /// ```
    /// # use batt_core as batt_harness;
    /// use batt_harness::Reading;
    /// use batt_harness::units::seconds;
    ///
    /// let period = Reading::between_frames(std::time::Duration::from_secs(1));
    /// assert!(period.value == seconds(1.0) && period.uncertainty > seconds(0.0));
    /// ```
    pub fn between_frames(time: std::time::Duration) -> Self {
        const ADAPTER_SECONDS: f64 = 0.02;
        Self::new(time.into(), Seconds::from_value(ADAPTER_SECONDS))
    }
}

impl Reading<Count> {
    /// An exact count.
    ///
    /// ```
    /// # use batt_core as batt_harness;
    /// use batt_harness::Reading;
    ///
    /// assert_eq!(Reading::count(3).to_string(), "3");
    /// ```
    pub fn count(things: usize) -> Self {
        Self::exact(Count::from_value(things as f64))
    }
}

impl Reading<YesNo> {
    /// Whether something was so. Its limit is written `{ is = "yes", source = "..." }`.
    ///
    /// ```
    /// # use batt_core as batt_harness;
    /// use batt_harness::Reading;
    ///
    /// assert_eq!(Reading::yes_no(false).to_string(), "no");
    /// ```
    pub fn yes_no(answer: bool) -> Self {
        Self::exact(answer.into())
    }
}

impl<Q: Quantity> Add for Reading<Q> {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let sum = Self::new(self.value + other.value, self.uncertainty + other.uncertainty);
        self.bound.into_iter().chain(other.bound).fold(sum, Self::opened)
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

    /// A measured current that cannot be told from zero gives only a least resistance. One that is
    /// a bound, and allows zero, gives nothing.
    ///
    /// ```
    /// # use batt_core as batt_harness;
    /// use batt_harness::Reading;
    /// use batt_harness::units::{amps, ohms, volts};
    ///
    /// let heater = Reading::exact(volts(7.0)) / Reading::exact(amps(0.5));
    /// assert_eq!(heater, Reading::exact(ohms(14.0)));
    /// ```
    fn div(self, current: Reading<Amps>) -> Reading<Ohms> {
        let (volts, amps) = (self.ends(), current.ends());
        let allows_zero = amps[0] <= 0.0 && amps[1] >= 0.0;
        if !(self.is_number() && current.is_number()) || allows_zero && current.is_bound() {
            return Reading::unknown();
        }
        if allows_zero {
            let most = amps[1].max(-amps[0]);
            return Reading::spanning(volts[0].max(0.0) / most, f64::INFINITY);
        }
        // Infinity over infinity is passed over, and lies between the other corners.
        let corners = volts.into_iter().flat_map(|volts| amps.map(|amps| volts / amps));
        let low = corners.clone().fold(f64::INFINITY, f64::min);
        let high = corners.fold(f64::NEG_INFINITY, f64::max);
        // An end of zero that comes from an unbounded current was not measured.
        match (current.is_bound() && !self.is_bound(), low == 0.0, high == 0.0) {
            (true, true, false) => Reading::spanning(f64::NEG_INFINITY, high),
            (true, false, true) => Reading::spanning(low, f64::INFINITY),
            _ => Reading::spanning(low, high),
        }
    }
}

impl<Q: Quantity> fmt::Display for Reading<Q> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.bound {
            Some(Bound::AtLeast) => f.write_str("at least ")?,
            Some(Bound::AtMost) => f.write_str("at most ")?,
            None => {}
        }
        f.write_str(&Q::UNIT.format(self.value.value(), self.uncertainty.value()))
    }
}
