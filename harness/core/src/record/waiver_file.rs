//! Reading a file of waivers.

use std::path::Path;

use serde::Deserialize;
use toml::Spanned;

use super::{Accepted, RequirementInfo, Waiver};
use crate::InputError;
use crate::input::{TomlFile, read_text, suggestion};
use crate::units::Unit;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct RawFile {
    #[serde(default)]
    waiver: Vec<RawWaiver>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct RawWaiver {
    requirement: Spanned<String>,
    reason: Spanned<String>,
    approver: Spanned<String>,
    #[serde(alias = "expiry")]
    expires: Spanned<toml::Value>,
    card: Option<Spanned<String>>,
    skipped: Option<Spanned<bool>>,
    test: Option<Spanned<String>>,
    measurement: Option<Spanned<String>>,
    min: Option<Spanned<toml::Value>>,
    max: Option<Spanned<toml::Value>>,
}

impl Waiver {
    /// Reads a file of waivers of up to 1 MiB. Each must be for one of `requirements`.
    pub fn read(path: &Path, requirements: &[RequirementInfo]) -> Result<Vec<Self>, InputError> {
        let origin = path.display().to_string();
        Self::parse(&origin, &read_text(path, 1)?, requirements)
    }

    /// As [`read`](Self::read), from a file's text. `origin` names it in errors.
    pub fn parse(
        origin: &str,
        text: &str,
        requirements: &[RequirementInfo],
    ) -> Result<Vec<Self>, InputError> {
        let file = TomlFile { origin, text };
        let raw = file.parse::<RawFile>()?.waiver;
        raw.iter().map(|raw| raw.checked(&file, requirements)).collect()
    }
}

fn filled(file: &TomlFile<'_>, key: &str, raw: &Spanned<String>) -> Result<String, InputError> {
    let text = Some(raw.get_ref().split_whitespace().collect::<Vec<_>>().join(" "));
    text.filter(|text| !text.is_empty())
        .ok_or_else(|| file.error(raw.span(), format!("`{key}` is empty")))
}

/// The place among `known` of the name that was typed. `missing` begins the error.
fn place_among(
    file: &TomlFile<'_>,
    (key, raw): (&str, &Spanned<String>),
    known: &[&str],
    missing: &str,
) -> Result<usize, InputError> {
    let typed = filled(file, key, raw)?;
    known.iter().position(|name| name.eq_ignore_ascii_case(&typed)).ok_or_else(|| {
        file.error(raw.span(), format!("{missing} {key} `{typed}`; {}", suggestion(&typed, known)))
    })
}

impl RawWaiver {
    fn checked(
        &self,
        file: &TomlFile<'_>,
        requirements: &[RequirementInfo],
    ) -> Result<Waiver, InputError> {
        let ids: Vec<_> = requirements.iter().map(|known| known.id.as_str()).collect();
        let place = place_among(file, ("requirement", &self.requirement), &ids, "there is no")?;
        let requirement = &requirements[place];
        let tests: Vec<_> = requirement.tests.iter().map(String::as_str).collect();
        let missing = format!("{} has no", requirement.id);
        let test = |raw| place_among(file, ("test", raw), &tests, &missing);
        let optional = |key, raw: &Option<_>| raw.as_ref().map(|raw| filled(file, key, raw));
        let waiver = Waiver {
            requirement: requirement.id.clone(),
            reason: filled(file, "reason", &self.reason)?,
            approver: filled(file, "approver", &self.approver)?,
            expires: file.date("expires", &self.expires)?,
            card: optional("card", &self.card).transpose()?,
            skipped: self.skipped.as_ref().is_some_and(|skipped| *skipped.get_ref()),
            test: self.test.as_ref().map(test).transpose()?.map(|place| tests[place].to_owned()),
            measurement: optional("measurement", &self.measurement).transpose()?,
            accepts: self.accepted(file, requirement)?,
        };
        match &self.skipped {
            Some(raw)
                if waiver.skipped && (waiver.measurement.is_some() || waiver.accepts.is_some()) =>
            {
                let cause = "a skipped test measures nothing, so `skipped` cannot go with `measurement`, `min` or `max`";
                Err(file.error(raw.span(), cause))
            }
            _ => Ok(waiver),
        }
    }

    fn accepted(
        &self,
        file: &TomlFile<'_>,
        requirement: &RequirementInfo,
    ) -> Result<Option<Accepted>, InputError> {
        let read = |raw: &Spanned<toml::Value>| {
            bound(raw.get_ref(), requirement).map_err(|cause| file.error(raw.span(), cause))
        };
        let [min, max] = [&self.min, &self.max].map(|raw| raw.as_ref().map(read).transpose());
        let (min, max) = (min?, max?);
        let (Some((_, unit)), Some(raw)) = (min.or(max), self.max.as_ref().or(self.min.as_ref()))
        else {
            return Ok(None);
        };
        let cause = match (min, max) {
            _ if self.test.is_none() && self.measurement.is_none() => {
                "`min` and `max` need a `measurement` or a `test` to apply to"
            }
            (Some(_), Some((_, other))) if other != unit => "`min` and `max` differ in unit",
            (Some((min, _)), Some((max, _))) if min > max => "`min` is above `max`",
            _ => {
                let [min, max] = [min, max].map(|bound| bound.map(|(value, _)| value));
                return Ok(Some(Accepted { min, max, unit }));
            }
        };
        Err(file.error(raw.span(), cause))
    }
}

/// A value with its unit, which must be that of one of the requirement's limits.
fn bound(raw: &toml::Value, requirement: &RequirementInfo) -> Result<(f64, Unit), String> {
    let text = raw.as_str().map_or_else(|| raw.to_string(), str::to_owned);
    let (value, unit) = Unit::parse_any(&text)?;
    let mut units = requirement.limits.values();
    match units.clone().find(|known| !known.symbol().is_empty()) {
        _ if requirement.limits.is_empty() || units.any(|known| *known == unit) => {
            Ok((value, unit))
        }
        Some(known) if unit == Unit::Count => Err(format!(
            "`{text}` needs its unit, in quotes, such as \"{text} {}\"",
            known.symbol()
        )),
        _ => Err(format!("{} has no limit {}", requirement.id, kind_of(unit))),
    }
}

fn kind_of(unit: Unit) -> String {
    if unit == Unit::Count { "on a count".into() } else { unit.describe() }
}
