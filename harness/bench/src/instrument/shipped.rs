//! The models that need no file of a lab's own.

use batt_core::InputError;

use super::Model;

macro_rules! shipped {
    ($($name:literal),*) => {
        [$(($name, include_str!(concat!("../../instruments/", $name, ".toml")))),*]
    };
}

const FILES: &[(&str, &str)] = &shipped![
    "keithley-2400",
    "keithley-2400-200v",
    "keithley-2450",
    "keysight-34461a",
    "rigol-dl3021",
    "rigol-dp832",
    "rs-ngl202",
    "rs-ngm202",
    "siglent-spd1305x",
    "siglent-spd3303x"
];

impl Model {
    /// The name of each, as a rig file gives it.
    pub fn names() -> Vec<&'static str> {
        FILES.iter().map(|(name, _)| *name).collect()
    }

    /// The text of one's file.
    pub fn file_of(name: &str) -> Option<&'static str> {
        FILES.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)).map(|(_, text)| *text)
    }

    pub fn named(name: &str) -> Result<Self, InputError> {
        let unknown = || InputError::new(name, "is not a model that batt-hil has a file for");
        Self::parse(name, Self::file_of(name).ok_or_else(unknown)?)
    }
}
