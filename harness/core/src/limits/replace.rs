//! A user's limits file, in place of the built-in one.

use std::collections::BTreeMap;
use std::path::Path;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use toml::Spanned;

use super::{Figure, Limit, Limits, RawFile, RawRequirement, Requirement};
use crate::InputError;
use crate::input::{TomlFile, read_text, suggestion};
use crate::units::Unit;

const LIMIT_MIB: u64 = 1;

/// A limits file that a run was given in place of the built-in one.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct LimitsFile {
    /// Its path as given.
    pub name: String,
    /// Each limit and figure that differs from the built-in one.
    pub differences: Vec<LimitDifference>,
    /// Its whole text, of which `limits_sha256` is the hash.
    pub text: String,
}

/// A limit or a figure that is not the built-in one.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct LimitDifference {
    /// Such as `PROT-1.detect`.
    pub name: String,
    /// What it is in the built-in file, such as `4.075 V to 4.125 V`.
    pub built_in: String,
    /// What the run used, such as `at most 4.2 V (advisory)`.
    pub used: String,
    /// Where the given file says that its numbers come from.
    pub source: String,
}

impl Limits {
    /// Reads a limits file of up to 1 MiB, to use in place of these built-in limits.
    ///
    /// It must have the same requirements, limits and figures, in the same units. It may add to
    /// what the suite does not cover, and cannot take anything off that list.
    pub fn replaced_by(&self, path: &Path) -> Result<Limits, InputError> {
        let origin = path.display().to_string();
        let text = read_text(path, LIMIT_MIB)?;
        let mut given = Self::parse(&origin, &text)?;
        let differences = self.differences(&given, &TomlFile { origin: &origin, text: &text })?;
        given.not_covered.retain(|line| !self.not_covered.contains(line));
        given.not_covered.splice(0..0, self.not_covered.iter().cloned());
        given.replacement = Some(LimitsFile { name: origin, differences, text });
        Ok(given)
    }

    /// The file that these limits were read from, unless they are the built-in ones.
    pub fn replacement(&self) -> Option<&LimitsFile> {
        self.replacement.as_ref()
    }

    fn differences(
        &self,
        given: &Self,
        file: &TomlFile<'_>,
    ) -> Result<Vec<LimitDifference>, InputError> {
        // The raw form knows the line of each entry.
        let RawFile { requirement: raw, .. } = file.parse()?;
        let ids: Vec<_> = self.requirements.iter().map(|known| known.id.as_str()).collect();
        let mut differences = Vec::new();
        for (new, raw) in given.requirements.iter().zip(&raw) {
            let Requirement { id, limits, figures, .. } = new;
            let old = self.requirements.iter().find(|old| old.id == *id).ok_or_else(|| {
                let cause = format!("there is no requirement `{id}`; {}", suggestion(id, &ids));
                file.error(raw.id.span(), cause)
            })?;
            // A file with no mark only asks more of each card, and so hides nothing.
            if raw.scope.is_some() && new.scope != old.scope {
                differences.push(LimitDifference {
                    name: format!("{id}.scope"),
                    built_in: old.scope.to_string(),
                    used: new.scope.to_string(),
                    source: "The file's mark".into(),
                });
            }
            differences.extend(compare(file, raw, &raw.limit, &old.limits, limits)?);
            differences.extend(compare(file, raw, &raw.figure, &old.figures, figures)?);
        }
        match ids.iter().find(|id| given.requirements.iter().all(|new| new.id != **id)) {
            Some(id) => {
                let end = file.text.trim_end().len();
                let cause = format!(
                    "the file ends without requirement `{id}`; copy it from the built-in limits file"
                );
                Err(file.error(end..end, cause))
            }
            None => Ok(differences),
        }
    }
}

/// A limit or a figure.
trait Entry {
    const KIND: &str;
    fn unit(&self) -> Unit;
    fn source(&self) -> &str;
    /// In words, as reports round it.
    fn rounded(&self) -> String;
    /// In words, with every digit. Two entries are the same if these words are.
    fn exact(&self) -> String;
}

fn every_digit(value: f64, unit: Unit) -> String {
    format!("{} {}", value + 0.0, unit.symbol()).trim_end().to_owned()
}

fn advisory_mark(limit: &Limit) -> &'static str {
    if limit.advisory { " (advisory)" } else { "" }
}

impl Entry for Limit {
    const KIND: &str = "limit";

    fn unit(&self) -> Unit {
        self.unit
    }

    fn source(&self) -> &str {
        &self.source
    }

    fn rounded(&self) -> String {
        format!("{self}{}", advisory_mark(self))
    }

    fn exact(&self) -> String {
        let bounds = [("at least", self.min), ("at most", self.max)].into_iter();
        let words = |(side, bound): (_, Option<f64>)| {
            Some(format!("{side} {}", every_digit(bound?, self.unit)))
        };
        bounds.filter_map(words).collect::<Vec<_>>().join(" and ") + advisory_mark(self)
    }
}

impl Entry for Figure {
    const KIND: &str = "figure";

    fn unit(&self) -> Unit {
        self.unit
    }

    fn source(&self) -> &str {
        &self.source
    }

    fn rounded(&self) -> String {
        self.to_string()
    }

    fn exact(&self) -> String {
        every_digit(self.value, self.unit)
    }
}

/// Compares one requirement's limits, or its figures.
fn compare<Raw, E: Entry>(
    file: &TomlFile<'_>,
    requirement: &RawRequirement,
    raw: &BTreeMap<String, Spanned<Raw>>,
    built_in: &BTreeMap<String, E>,
    given: &BTreeMap<String, E>,
) -> Result<Vec<LimitDifference>, InputError> {
    let (id, kind) = (requirement.id.get_ref(), E::KIND);
    let known: Vec<_> = built_in.keys().collect();
    let mut differences = Vec::new();
    for ((name, new), raw) in given.iter().zip(raw.values()) {
        let old = built_in.get(name).ok_or_else(|| {
            let advice =
                if known.is_empty() { "take it out".into() } else { suggestion(name, &known) };
            file.error(raw.span(), format!("{id} has no {kind} `{name}`; {advice}"))
        })?;
        if new.unit() != old.unit() {
            let (found, wanted) = (new.unit().describe(), old.unit().describe());
            let cause = format!(
                "{id}.{name} is {found}, and must be {wanted}; the built-in {kind} is {}",
                old.rounded()
            );
            return Err(file.error(raw.span(), cause));
        }
        if new.exact() != old.exact() {
            let words = if new.rounded() == old.rounded() { E::exact } else { E::rounded };
            differences.push(LimitDifference {
                name: format!("{id}.{name}"),
                built_in: words(old),
                used: words(new),
                source: new.source().to_owned(),
            });
        }
    }
    match built_in.iter().find(|(name, _)| !given.contains_key(*name)) {
        Some((name, old)) => {
            let cause = format!(
                "{id} lacks its {kind} `{name}`; add it. The built-in {kind} is {}",
                old.rounded()
            );
            Err(file.error(requirement.id.span(), cause))
        }
        None => Ok(differences),
    }
}
