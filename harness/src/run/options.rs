//! What a user can ask of a run.

use std::path::PathBuf;

/// The choices behind `batt-hil run`'s flags and nextest's `BATT_*` variables.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The rig file. Without one the twin runs.
    pub rig: Option<PathBuf>,
    /// Only the rig's cards with these serials. Empty means all.
    pub cards: Vec<String>,
    /// The image to test. Without one it is the reference firmware.
    pub firmware: Option<PathBuf>,
    /// A bootloader to flash below it.
    pub bootloader: Option<PathBuf>,
    /// An image for the fixture board, which the twin then runs on models of the board's parts.
    pub fixture_firmware: Option<PathBuf>,
    /// The twin's seed.
    pub seed: Option<u64>,
    /// Faults to build into the twin.
    pub faults: Vec<String>,
    /// Part values to fix in the twin, each as `KEY=VALUE`.
    pub settings: Vec<String>,
    /// A file of waivers.
    pub waivers: Option<PathBuf>,
    pub(crate) no_image: bool,
}

impl Options {
    /// For work on whatever firmware the card has, which so suits cards of any profile.
    pub fn without_image(self) -> Self {
        Self { no_image: true, ..self }
    }
}
