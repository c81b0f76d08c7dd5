//! The limits file: every requirement, and every number that a verdict depends on.

mod replace;
mod scope;

use std::collections::BTreeMap;

use serde::Deserialize;
use toml::Spanned;

use crate::InputError;
use crate::files::sha256;
use crate::input::TomlFile;
use crate::units::Unit;
pub use replace::{LimitDifference, LimitsFile};
pub use scope::Scope;

/// A parsed limits file.
#[derive(Clone, Debug)]
pub struct Limits {
    requirements: Vec<Requirement>,
    not_covered: Vec<String>,
    sha256: String,
    replacement: Option<LimitsFile>,
}

/// Something that the card must do.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Requirement {
    /// Such as `PROT-1`.
    pub id: String,
    /// What it demands.
    pub text: String,
    /// Which cards must show it.
    pub scope: Scope,
    /// Its limits, by name.
    pub limits: BTreeMap<String, Limit>,
    /// Its figures, by name.
    pub figures: BTreeMap<String, Figure>,
}

/// A number that decides a verdict but is not a limit on a measurement: how long to wait, a
/// tolerance, or the level of a stimulus.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Figure {
    /// The number.
    pub value: f64,
    /// Its unit.
    pub unit: Unit,
    /// Where it comes from.
    pub source: String,
    /// Whether it is a register's value, and so is written in hexadecimal.
    is_hexadecimal: bool,
}

/// Such as `90 s`.
impl std::fmt::Display for Figure {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        if self.is_hexadecimal {
            return write!(f, "0x{:04X}", self.value as u32);
        }
        f.write_str(&self.unit.format(self.value, 0.0))
    }
}

/// The bounds on one measurement. Both are inclusive, and at least one is given. For a
/// yes-or-no check, both are the answer that passes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Limit {
    /// The least that passes.
    pub min: Option<f64>,
    /// The most that passes.
    pub max: Option<f64>,
    /// The unit of both.
    pub unit: Unit,
    /// Where the numbers come from.
    pub source: String,
    /// Whether a miss is only reported.
    pub advisory: bool,
}

/// Such as `4.075 V to 4.125 V`.
impl std::fmt::Display for Limit {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.unit.format_limits(self.min, self.max))
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct RawFile {
    #[serde(default)]
    not_covered: Vec<String>,
    requirement: Vec<RawRequirement>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct RawRequirement {
    id: Spanned<String>,
    text: String,
    scope: Option<Spanned<String>>,
    limit: BTreeMap<String, Spanned<RawLimit>>,
    #[serde(default)]
    figure: BTreeMap<String, Spanned<RawFigure>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct RawFigure {
    value: String,
    source: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct RawLimit {
    min: Option<String>,
    max: Option<String>,
    is: Option<toml::Value>,
    source: String,
    #[serde(default)]
    advisory: bool,
}

impl Limits {
    /// Parses the text of a limits file. `origin` names it in errors.
    pub fn parse(origin: &str, text: &str) -> Result<Self, InputError> {
        let file = TomlFile { origin, text };
        let mut requirements = Vec::<Requirement>::new();
        let RawFile { not_covered, requirement } = file.parse()?;
        for raw in requirement {
            if requirements.iter().any(|known| known.id == *raw.id.get_ref()) {
                return Err(file.error(raw.id.span(), format!("{} is defined twice", raw.id)));
            }
            requirements.push(Requirement {
                id: raw.id.into_inner(),
                text: raw.text,
                scope: Scope::read(&file, raw.scope.as_ref())?,
                limits: check_each(&file, raw.limit, RawLimit::checked)?,
                figures: check_each(&file, raw.figure, RawFigure::checked)?,
            });
        }
        Ok(Self { requirements, not_covered, sha256: sha256(text.as_bytes()), replacement: None })
    }

    /// Every requirement, in the file's order.
    pub fn requirements(&self) -> &[Requirement] {
        &self.requirements
    }

    /// What the suite does not verify, for the report to list.
    pub fn not_covered(&self) -> &[String] {
        &self.not_covered
    }

    /// Whether a requirement has only advisory limits.
    pub fn is_all_advisory(&self, id: &str) -> bool {
        let named = self.requirements.iter().filter(|requirement| requirement.id == id);
        named.flat_map(|requirement| requirement.limits.values()).all(|limit| limit.advisory)
    }

    /// The SHA-256 of the file's text, in hexadecimal.
    pub fn sha256(&self) -> &str {
        &self.sha256
    }

    /// Looks up a path such as `PROT-1.detect`, and gives its requirement's id too.
    pub fn find(&self, path: &str) -> Option<(&str, &Limit)> {
        let (requirement, name) = self.split(path)?;
        Some((&requirement.id, requirement.limits.get(name)?))
    }

    /// Looks up a figure by a path such as `HEAT-1.patience`.
    pub fn figure(&self, path: &str) -> Option<&Figure> {
        let (requirement, name) = self.split(path)?;
        requirement.figures.get(name)
    }

    fn split<'a>(&self, path: &'a str) -> Option<(&Requirement, &'a str)> {
        let (id, name) = path.split_once('.')?;
        Some((self.requirements.iter().find(|requirement| requirement.id == id)?, name))
    }
}

/// Checks a requirement's entries. An error names the line of the first bad one.
fn check_each<Raw, Checked>(
    file: &TomlFile,
    entries: BTreeMap<String, Spanned<Raw>>,
    check: fn(Raw) -> Result<Checked, String>,
) -> Result<BTreeMap<String, Checked>, InputError> {
    let checked = entries.into_iter().map(|(name, entry)| {
        let span = entry.span();
        Ok((name, check(entry.into_inner()).map_err(|cause| file.error(span, cause))?))
    });
    checked.collect()
}

impl RawFigure {
    fn checked(self) -> Result<Figure, String> {
        let digits = self.value.trim().to_lowercase().strip_prefix("0x").map(str::to_owned);
        let (value, unit) = match digits.as_deref().map(|digits| u32::from_str_radix(digits, 16)) {
            Some(Ok(value)) => (value.into(), Unit::Count),
            Some(Err(_)) => return Err(format!("`{}` is not a hexadecimal number", self.value)),
            None => Unit::parse_any(&self.value)?,
        };
        if self.source.trim().is_empty() {
            return Err("a figure needs its `source`".into());
        }
        if unit == Unit::Second && value < 0.0 {
            return Err("a time cannot be negative".into());
        }
        Ok(Figure { value, unit, source: self.source, is_hexadecimal: digits.is_some() })
    }
}

impl RawLimit {
    fn checked(self) -> Result<Limit, String> {
        let parse = |bound: Option<String>| bound.as_deref().map(Unit::parse_any).transpose();
        let (min, max) = match (self.is, self.min, self.max) {
            (None, min, max) => (parse(min)?, parse(max)?),
            (Some(raw), None, None) => {
                let bound = Some((answer(&raw)?, Unit::YesNo));
                (bound, bound)
            }
            _ => return Err("`is` cannot go with `min` or `max`".into()),
        };
        let (_, unit) = min.or(max).ok_or("a limit needs `min` or `max`")?;
        match (min, max) {
            (Some(_), Some((_, other))) if other != unit => {
                return Err("`min` and `max` differ in unit".into());
            }
            (Some((min, _)), Some((max, _))) if min > max => {
                return Err("`min` is above `max`".into());
            }
            _ if self.source.trim().is_empty() => return Err("a limit needs its `source`".into()),
            _ => {}
        }
        let [min, max] = [min, max].map(|bound| bound.map(|(value, _)| value));
        Ok(Limit { min, max, unit, source: self.source, advisory: self.advisory })
    }
}

fn answer(raw: &toml::Value) -> Result<f64, &'static str> {
    let word = raw.as_str().and_then(|word| Unit::YesNo.parse(word).ok());
    word.or(raw.as_bool().map(f64::from)).ok_or("`is` must be \"yes\" or \"no\"")
}
