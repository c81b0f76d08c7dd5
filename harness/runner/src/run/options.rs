//! What a user can ask of a run.

use std::path::PathBuf;

use super::Device;

/// The choices behind `batt-hil run`'s flags and nextest's `BATT_*` variables.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The battery system under test. Without one it is the OreSat card.
    pub device: Option<&'static Device>,
    /// The rig file. Without one the twin runs.
    pub rig: Option<PathBuf>,
    /// Only the rig's cards with these serials. Empty means all.
    pub cards: Vec<String>,
    /// The image to test. Without one it is the reference firmware.
    pub firmware: Option<PathBuf>,
    /// A firmware profile's name or file. Without one, the twin goes by the image's symbols.
    pub profile: Option<String>,
    /// Harmless changes to build into the reference firmware.
    pub variants: Vec<String>,
    /// Whether to test the image that a rig's card already holds.
    pub keep_firmware: bool,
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
    /// Whether the twin's card has cells of its own.
    pub live_cells: bool,
    /// A serial for the twin's card, so that a report can tell it from another twin's.
    pub serial: Option<String>,
    /// Whether the twin's card is flight hardware.
    pub flight: bool,
    /// What the twin stands on in place of the fixture, such as `starter`.
    pub equipment: Option<String>,
    /// A limits file to use in place of the built-in one.
    pub limits_file: Option<PathBuf>,
    /// A file of waivers.
    pub waivers: Option<PathBuf>,
    /// How many days the soak lasts. Without this it is skipped.
    pub soak_days: Option<u32>,
    /// Whether there is someone at the terminal, whom a test may ask to turn a knob.
    pub(crate) attended: bool,
    pub(crate) no_image: bool,
    pub(crate) learning: bool,
    /// Whether the twin is of a bench with no device on it.
    pub(crate) empty_bench: bool,
}

impl Options {
    /// How long a soak lasts unless a user says otherwise.
    pub const DEFAULT_SOAK_DAYS: u32 = 3;
    /// The emulator's clock is good for 213 days.
    pub(crate) const LONGEST_SOAK_DAYS: u32 = 90;

    pub(crate) fn other_device(&self) -> Option<&'static Device> {
        self.device.filter(|device| !device.is_card())
    }

    /// For `learn`. The twin has live cells and the reference firmware's learning build. A rig's card
    /// keeps the firmware that it has, unless an image is named.
    pub fn for_learning(self) -> Self {
        Self { learning: true, no_image: self.rig.is_some() && self.firmware.is_none(), ..self }
    }

    /// For work on whatever firmware the card has, which so suits cards of any profile.
    pub fn without_image(self) -> Self {
        Self { no_image: true, ..self }
    }
}
