//! Whether a requirement is of the firmware, or of each card.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use toml::Spanned;

use crate::InputError;
use crate::input::TomlFile;

/// Which cards must show a requirement.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Scope {
    /// It depends on a card's own parts, so each card must show it.
    #[default]
    Card,
    /// It is shown once, on any real card of that revision with that image.
    Firmware,
}

impl Scope {
    /// Whether each card must show it.
    pub fn is_card(&self) -> bool {
        *self == Self::Card
    }

    /// A requirement with no mark is of each card, which is the stricter.
    pub(super) fn read(
        file: &TomlFile<'_>,
        mark: Option<&Spanned<String>>,
    ) -> Result<Self, InputError> {
        let place = mark.map(|mark| file.choice(mark, "scope", &["card", "firmware"]));
        Ok(if place.transpose()? == Some(1) { Self::Firmware } else { Self::Card })
    }
}

/// `of each card` or `of the firmware`.
impl std::fmt::Display for Scope {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(if self.is_card() { "of each card" } else { "of the firmware" })
    }
}
