//! Failures that someone has accepted, for a time.

use std::path::Path;

use jiff::civil::Date;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use toml::Spanned;

use super::{TestRecord, Verdict};
use crate::InputError;
use crate::input::{TomlFile, decode_text, read_file, suggestion};

/// Leave to go on though a requirement is not met.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Waiver {
    /// The requirement's id.
    pub requirement: String,
    /// Why that is acceptable.
    pub reason: String,
    /// Who says so.
    pub approver: String,
    /// The last day that it holds, in UTC.
    #[schemars(with = "String")]
    pub expires: Date,
    /// The serial of the only card that it is for.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub card: Option<String>,
    /// Whether it also covers tests that the rig had to skip.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub skipped: bool,
}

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
    #[serde(default)]
    skipped: bool,
}

impl Waiver {
    /// Reads a file of waivers of up to 1 MiB. Each must be for one of `requirements`.
    pub fn open(path: &Path, requirements: &[&str]) -> Result<Vec<Self>, InputError> {
        let origin = path.display().to_string();
        Self::parse(&origin, &decode_text(&origin, &read_file(path, 1)?)?, requirements)
    }

    pub(crate) fn parse(
        origin: &str,
        text: &str,
        requirements: &[&str],
    ) -> Result<Vec<Self>, InputError> {
        let file = TomlFile { origin, text };
        let filled = |key: &str, raw: &Spanned<String>| {
            let text = Some(raw.get_ref().split_whitespace().collect::<Vec<_>>().join(" "));
            text.filter(|text| !text.is_empty())
                .ok_or_else(|| file.error(raw.span(), format!("`{key}` is empty")))
        };
        let checked = |raw: RawWaiver| {
            let typed = filled("requirement", &raw.requirement)?;
            let unknown = || {
                file.error(
                    raw.requirement.span(),
                    format!(
                        "there is no requirement `{typed}`; {}",
                        suggestion(&typed, requirements)
                    ),
                )
            };
            Ok(Self {
                requirement: (*requirements
                    .iter()
                    .find(|id| id.eq_ignore_ascii_case(&typed))
                    .ok_or_else(unknown)?)
                .to_owned(),
                reason: filled("reason", &raw.reason)?,
                approver: filled("approver", &raw.approver)?,
                expires: file.date("expires", &raw.expires)?,
                card: raw.card.as_ref().map(|card| filled("card", card)).transpose()?,
                skipped: raw.skipped,
            })
        };
        file.parse::<RawFile>()?.waiver.into_iter().map(checked).collect()
    }

    /// Whether it names this card, or none.
    pub(crate) fn is_for(&self, card: Option<&str>) -> bool {
        self.card
            .as_ref()
            .is_none_or(|named| card.is_some_and(|card| card.eq_ignore_ascii_case(named)))
    }

    /// Whether it is for what befell this test, expired or not. No waiver covers a bench error, an
    /// inconclusive result or a test that was never run.
    pub(crate) fn concerns(&self, test: &TestRecord) -> bool {
        self.is_for(test.card.as_deref())
            && test.requirements.contains(&self.requirement)
            && (test.verdict == Verdict::Fail || self.skipped && test.verdict == Verdict::Skipped)
    }
}

impl TestRecord {
    /// Whether on this day a waiver covers each of its requirements.
    pub(crate) fn is_waived(&self, waivers: &[Waiver], day: Date) -> bool {
        let is_covered = |id: &String| {
            waivers.iter().any(|waiver| {
                waiver.requirement == *id && day <= waiver.expires && waiver.concerns(self)
            })
        };
        let missed = self
            .measurements
            .iter()
            .filter(|measured| measured.verdict != Verdict::Pass && !measured.advisory);
        !self.requirements.is_empty()
            && self
                .requirements
                .iter()
                .chain(missed.map(|measured| &measured.requirement))
                .all(is_covered)
    }
}
