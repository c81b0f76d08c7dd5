//! Quantities as types, so that a current cannot be checked against a voltage limit.
//!
//! ```
//! # use batt_core as batt_harness;
//! use batt_harness::units::{milliamps, millivolts, volts};
//!
//! let cell = volts(4.0) + millivolts(125.0);
//! assert!(cell > volts(4.1));
//! assert_eq!(cell.to_string(), "4.125 V");
//! assert_eq!((milliamps(200.0) * 2.0).to_string(), "400 mA");
//! ```

use std::fmt;
use std::ops::{Add, Div, Mul, Neg, Sub};
use std::time::Duration;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The unit of a stored value: SI, but for degrees Celsius, milliamp-hours, grams and percent.
///
/// ```
/// # use batt_core as batt_harness;
/// use batt_harness::units::Unit;
///
/// assert_eq!(Unit::Volt.parse("4150 mV"), Ok(4.15));
/// assert_eq!(Unit::Volt.symbol(), "V");
/// assert!(Unit::Volt.parse("2 A").is_err());
/// assert_eq!(Unit::Volt.format(4.13712, 0.0016), "4.1371 ± 0.0016 V");
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the names are the documentation")]
pub enum Unit {
    #[serde(rename = "V")]
    Volt,
    #[serde(rename = "A")]
    Ampere,
    #[serde(rename = "ohm")]
    Ohm,
    #[serde(rename = "s")]
    Second,
    #[serde(rename = "degC")]
    Celsius,
    #[serde(rename = "mAh")]
    MilliampHour,
    #[serde(rename = "%")]
    Percent,
    #[serde(rename = "count")]
    Count,
    /// The answer to a question: 1 is yes, and 0 is no.
    #[serde(rename = "yes_no")]
    YesNo,
    #[serde(rename = "g")]
    Gram,
}

impl Unit {
    /// What people write after a number, and its size in the stored unit. The first is the symbol.
    fn spellings(self) -> &'static [(&'static str, f64)] {
        match self {
            Self::Volt => &[("V", 1.0), ("mV", 1e-3)],
            Self::Ampere => &[("A", 1.0), ("mA", 1e-3), ("uA", 1e-6), ("µA", 1e-6)],
            Self::Ohm => &[
                ("Ω", 1.0),
                ("\u{2126}", 1.0),
                ("ohm", 1.0),
                ("ohms", 1.0),
                ("R", 1.0),
                ("mohm", 1e-3),
                ("mΩ", 1e-3),
                ("k", 1e3),
                ("kΩ", 1e3),
                ("kohm", 1e3),
            ],
            Self::Second => &[("s", 1.0), ("ms", 1e-3), ("us", 1e-6), ("µs", 1e-6), ("min", 60.0)],
            Self::Celsius => &[("°C", 1.0), ("C", 1.0), ("degC", 1.0)],
            Self::MilliampHour => &[("mAh", 1.0), ("Ah", 1e3)],
            Self::Percent => &[("%", 1.0)],
            Self::Gram => &[("g", 1.0), ("kg", 1e3)],
            Self::Count | Self::YesNo => &[("", 1.0)],
        }
    }

    /// The unit's symbol, which is empty for a count and for yes or no.
    pub fn symbol(self) -> &'static str {
        self.spellings()[0].0
    }

    /// Follows "is" or "must be" in a message.
    pub(crate) fn describe(self) -> String {
        match self {
            Self::Count => "a plain number".into(),
            Self::YesNo => "yes or no".into(),
            _ => format!("in {}", self.symbol()),
        }
    }

    /// Reads `4.15`, `4.15 V` or `4150mV`. A bare number is in this unit. [`Unit::YesNo`] reads
    /// only `yes` and `no`.
    pub fn parse(self, text: &str) -> Result<f64, String> {
        if self == Self::YesNo {
            return match text.trim().to_lowercase().as_str() {
                "yes" => Ok(1.0),
                "no" => Ok(0.0),
                _ => Err(format!("`{text}` should be yes or no")),
            };
        }
        let (number, suffix) = split_number(text)?;
        self.scale(if suffix.is_empty() { self.symbol() } else { suffix })
            .map(|scale| apply_scale(number, scale))
            .ok_or_else(|| match self {
                Self::Count => format!("`{text}` should be a plain number"),
                _ => format!("`{text}` is not in {}", self.symbol()),
            })
    }

    /// Reads a value that names its own unit. A bare number is a count.
    #[doc(hidden)]
    pub fn parse_any(text: &str) -> Result<(f64, Self), String> {
        use Unit::*;
        let (number, suffix) = split_number(text)?;
        [Volt, Ampere, Ohm, Second, Celsius, MilliampHour, Percent, Gram, Count]
            .into_iter()
            .find_map(|unit| Some((apply_scale(number, unit.scale(suffix)?), unit)))
            .ok_or_else(|| format!("`{suffix}` is not a unit"))
    }

    fn scale(self, suffix: &str) -> Option<f64> {
        // Letter case is free everywhere else, but here it would mean mega.
        if self == Self::Ohm && suffix.starts_with('M') {
            return None;
        }
        let spelling = self.spellings().iter().find(|(name, _)| name.eq_ignore_ascii_case(suffix));
        spelling.map(|&(_, scale)| scale)
    }

    /// Such as `4.075 V to 4.125 V`, or `at most 2 s`.
    #[doc(hidden)]
    pub fn format_limits(self, min: Option<f64>, max: Option<f64>) -> String {
        let show = |value| self.format(value, 0.0);
        match (min, max) {
            (Some(min), Some(max)) if min == max => show(min),
            (Some(min), Some(max)) => format!("{} to {}", show(min), show(max)),
            (Some(min), None) => format!("at least {}", show(min)),
            (None, Some(max)) => format!("at most {}", show(max)),
            (None, None) => "anything".into(),
        }
    }

    /// The value as an engineer would write it, to the digit that `uncertainty` makes worthwhile.
    pub fn format(self, value: f64, uncertainty: f64) -> String {
        let (scale, symbol) = match self {
            Self::YesNo if value == 1.0 && uncertainty == 0.0 => return "yes".into(),
            Self::YesNo if value == 0.0 && uncertainty == 0.0 => return "no".into(),
            Self::Ampere if (1e-6..1e-4).contains(&value.abs()) && uncertainty < 1e-4 => {
                (1e6, "µA")
            }
            Self::Ohm if (1e-6..0.1).contains(&value.abs()) => (1e3, "mΩ"),
            Self::Ampere if value.abs() < 1.0 => (1e3, "mA"),
            Self::Second if value.abs() < 1.0 => (1e3, "ms"),
            _ => (1.0, self.symbol()),
        };
        let (value, uncertainty) = (value * scale, uncertainty * scale);
        let number = if uncertainty > 0.0 {
            let digits = (1.0 - uncertainty.log10().floor()).clamp(0.0, 9.0) as usize;
            let shown = |number: f64| {
                (number * 10f64.powi(digits as i32)).round() / 10f64.powi(digits as i32) + 0.0
            };
            format!("{:.digits$} ± {uncertainty:.digits$}", shown(value))
        } else {
            ((value * 1e4).round() / 1e4 + 0.0).to_string()
        };
        format!("{number} {symbol}").trim_end().to_owned()
    }
}

/// Dividing by a thousand rounds correctly, where multiplying by 0.001 does not.
fn apply_scale(number: f64, scale: f64) -> f64 {
    if scale < 1.0 { number / scale.recip().round() } else { number * scale }
}

fn split_number(text: &str) -> Result<(f64, &str), String> {
    let text = text.trim();
    if text.contains(',') {
        return Err(format!(
            "`{text}` has a comma: write decimals with a point, and no separators"
        ));
    }
    let is_numeric = |c: char| c.is_ascii_digit() || "+-.eE".contains(c);
    let (number, suffix) = text.split_at(text.find(|c| !is_numeric(c)).unwrap_or(text.len()));
    match number.parse::<f64>() {
        Ok(number) if number.is_finite() => Ok((number, suffix.trim_start())),
        _ => Err(format!("`{text}` is not a number")),
    }
}

/// A number with a unit.
///
/// ```
/// # use batt_core as batt_harness;
/// use batt_harness::units::{Amps, Quantity, Unit, milliamps};
///
/// assert_eq!(milliamps(250.0).value(), 0.25);
/// assert_eq!(Amps::from_value(0.25), milliamps(250.0));
/// assert_eq!(Amps::UNIT, Unit::Ampere);
/// ```
pub trait Quantity:
    Copy + PartialOrd + fmt::Display + Add<Output = Self> + Sub<Output = Self> + Mul<f64, Output = Self>
{
    /// The unit of [`value`](Self::value).
    const UNIT: Unit;
    /// From a number in [`UNIT`](Self::UNIT).
    fn from_value(value: f64) -> Self;
    /// The number, in [`UNIT`](Self::UNIT).
    fn value(self) -> f64;
}

macro_rules! quantity {
    ($(#[$doc:meta])* $name:ident, $unit:ident $(, $constructor:ident / $divisor:literal)*) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
        pub struct $name(f64);

        $(
            #[doc = concat!("Makes [`", stringify!($name), "`].")]
            pub const fn $constructor(value: f64) -> $name {
                $name(value / $divisor)
            }
        )*

        impl Quantity for $name {
            const UNIT: Unit = Unit::$unit;

            fn from_value(value: f64) -> Self {
                Self(value)
            }

            fn value(self) -> f64 {
                self.0
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(&Self::UNIT.format(self.0, 0.0))
            }
        }

        quantity!(@operator $name, Add, add, Self, |a, b| a + b.0);
        quantity!(@operator $name, Sub, sub, Self, |a, b| a - b.0);
        quantity!(@operator $name, Mul, mul, f64, |a, b| a * b);
        quantity!(@operator $name, Div, div, f64, |a, b| a / b);

        impl Neg for $name {
            type Output = Self;

            fn neg(self) -> Self {
                Self(-self.0)
            }
        }
    };
    (@operator $name:ident, $trait:ident, $method:ident, $other:ty, |$a:ident, $b:ident| $result:expr) => {
        impl $trait<$other> for $name {
            type Output = Self;

            fn $method(self, $b: $other) -> Self {
                let $a = self.0;
                Self($result)
            }
        }
    };
}

quantity!(
    /// A voltage.
    ///
    /// ```
    /// # use batt_core as batt_harness;
    /// use batt_harness::units::millivolts;
    ///
    /// assert_eq!(millivolts(3700.0).to_string(), "3.7 V");
    /// ```
    Volts, Volt, volts / 1.0, millivolts / 1e3
);

quantity!(
    /// A current.
    ///
    /// ```
    /// # use batt_core as batt_harness;
    /// use batt_harness::units::amps;
    ///
    /// assert_eq!(amps(0.25).to_string(), "250 mA");
    /// ```
    Amps, Ampere, amps / 1.0, milliamps / 1e3
);

quantity!(
    /// A resistance.
    ///
    /// ```
    /// # use batt_core as batt_harness;
    /// use batt_harness::units::ohms;
    ///
    /// assert_eq!(ohms(0.01).to_string(), "10 mΩ");
    /// ```
    Ohms, Ohm, ohms / 1.0
);

quantity!(
    /// A measured time. To wait, use a [`Duration`].
    ///
    /// ```
    /// # use batt_core as batt_harness;
    /// use batt_harness::units::seconds;
    ///
    /// assert_eq!(seconds(0.5).to_string(), "500 ms");
    /// ```
    Seconds, Second, seconds / 1.0
);

quantity!(
    /// A temperature.
    ///
    /// ```
    /// # use batt_core as batt_harness;
    /// use batt_harness::units::celsius;
    ///
    /// assert_eq!(celsius(-5.0).to_string(), "-5 °C");
    /// ```
    Celsius, Celsius, celsius / 1.0
);

quantity!(
    /// An amount of charge.
    ///
    /// ```
    /// # use batt_core as batt_harness;
    /// use batt_harness::units::milliamp_hours;
    ///
    /// assert_eq!(milliamp_hours(2600.0).to_string(), "2600 mAh");
    /// ```
    MilliampHours, MilliampHour, milliamp_hours / 1.0
);

quantity!(
    /// A mass.
    ///
    /// ```
    /// # use batt_core as batt_harness;
    /// use batt_harness::units::grams;
    ///
    /// assert_eq!(grams(251.5).to_string(), "251.5 g");
    /// ```
    Grams, Gram, grams / 1.0
);

quantity!(
    /// A state of charge.
    ///
    /// ```
    /// # use batt_core as batt_harness;
    /// use batt_harness::units::percent;
    ///
    /// assert_eq!(percent(25.0).fraction(), 0.25);
    /// ```
    Percent, Percent, percent / 1.0
);

quantity!(
    /// A number of things.
    ///
    /// ```
    /// # use batt_core as batt_harness;
    /// use batt_harness::units::count;
    ///
    /// assert_eq!(count(3.0).to_string(), "3");
    /// ```
    Count, Count, count / 1.0
);

quantity!(
    /// The answer to a question. Make one from a `bool`.
    ///
    /// ```
    /// # use batt_core as batt_harness;
    /// use batt_harness::units::YesNo;
    ///
    /// assert_eq!(YesNo::from(true).to_string(), "yes");
    /// ```
    YesNo, YesNo
);

impl From<bool> for YesNo {
    fn from(answer: bool) -> Self {
        Self(answer.into())
    }
}

impl Percent {
    /// As a share of one: 25 % is 0.25.
    pub fn fraction(self) -> f64 {
        self.0 / 100.0
    }
}

impl From<Duration> for Seconds {
    fn from(duration: Duration) -> Self {
        Self(duration.as_secs_f64())
    }
}

impl From<Seconds> for Duration {
    /// A negative time is zero.
    fn from(time: Seconds) -> Self {
        Duration::try_from_secs_f64(time.0).unwrap_or_default()
    }
}
