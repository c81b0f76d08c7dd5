//! The flags that several commands share, and the options that they set.

use std::path::PathBuf;

use batt_core::InputError;
use clap::Args;

use crate::Suite;
use crate::run::{Device, Options};

#[derive(Debug, Args)]
pub struct DeviceArgs {
    /// The battery system under test [default: the first of those listed]
    #[arg(long, value_name = "NAME", env = "BATT_DEVICE", ignore_case = true)]
    pub device: Option<String>,
}

impl DeviceArgs {
    /// Call this once `options` has its faults.
    pub fn add_to(
        &self,
        suite: &Suite,
        options: &mut Options,
    ) -> Result<&'static Device, InputError> {
        Ok(*options.device.insert(suite.choose(self.device.as_deref(), options.faults.first())?))
    }
}

#[derive(Debug, Args)]
pub struct RigArgs {
    /// The rig file [default: none, so the twin]
    #[arg(long, value_name = "FILE", env = "BATT_RIG")]
    pub rig: Option<PathBuf>,
    /// Use only this card of the rig
    #[arg(long, value_name = "SERIAL", env = "BATT_CARD", value_delimiter = ',')]
    pub card: Vec<String>,
    #[command(flatten)]
    pub profile: ProfileArgs,
}

#[derive(Debug, Args)]
pub struct ProfileArgs {
    /// The twin's firmware profile: chibios, chibios-bootloader, zephyr-stm32 or a file [default: by the image's symbols]
    #[arg(long, value_name = "NAME", env = "BATT_PROFILE")]
    pub profile: Option<String>,
}

#[derive(Debug, Args)]
pub struct LimitsArgs {
    /// Use these limits, and not the built-in ones; `batt-hil limits` prints a file to start from
    #[arg(long, value_name = "FILE", env = "BATT_LIMITS")]
    pub limits_file: Option<PathBuf>,
}

#[derive(Debug, Args)]
pub struct ImageArgs {
    /// An ELF, Intel HEX or binary image [default: the reference firmware]
    #[arg(long, value_name = "IMAGE", env = "BATT_FIRMWARE")]
    pub firmware: Option<PathBuf>,
    /// A bootloader to flash below the firmware
    #[arg(long, value_name = "IMAGE", env = "BATT_BOOTLOADER")]
    pub bootloader: Option<PathBuf>,
    /// Give the reference firmware other habits: slow-boot, slow-polling, another-clock or another-order
    #[arg(long, value_name = "NAME", env = "BATT_VARIANT", value_delimiter = ',')]
    pub variant: Vec<String>,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Twin")]
pub struct TwinArgs {
    /// Draws the part tolerances and the noise [default: 1]
    #[arg(long, value_name = "N", env = "BATT_SEED")]
    pub seed: Option<u64>,
    /// Build a fault into the card; see `batt-hil faults`
    #[arg(long, value_name = "NAME", env = "BATT_FAULT", value_delimiter = ',')]
    pub fault: Vec<String>,
    /// Fix a part, such as pack1.cell2.vcu=4.137V, or all those in @FILE; a wrong key lists the others
    #[arg(long, value_name = "KEY=VALUE")]
    pub set: Vec<String>,
    /// Give the card a serial, as a rig file would; give each such card its own --seed
    #[arg(long, value_name = "SERIAL")]
    pub serial: Option<String>,
    /// Mark that card as flight hardware, on which nothing that wears or risks it is run
    #[arg(long, requires = "serial")]
    pub flight: bool,
    /// What stands in for the fixture: probe, starter, instruments, source-meters or attended
    #[arg(long, value_name = "KIND", env = "BATT_EQUIPMENT")]
    pub equipment: Option<String>,
    /// Run this image of the fixture board's firmware, on models of the board's parts (slower)
    #[arg(long, value_name = "IMAGE", env = "BATT_FIXTURE_FIRMWARE")]
    pub fixture_firmware: Option<PathBuf>,
}

impl RigArgs {
    pub fn options(&self) -> Options {
        let mut options = Options::default();
        (options.rig, options.cards) = (self.rig.clone(), self.card.clone());
        options.profile = self.profile.profile.clone();
        options
    }
}

impl ImageArgs {
    pub fn add_to(self, options: &mut Options) {
        (options.firmware, options.bootloader) = (self.firmware, self.bootloader);
        options.variants = self.variant;
    }
}

impl TwinArgs {
    pub fn add_to(self, options: &mut Options) {
        (options.seed, options.faults, options.settings) = (self.seed, self.fault, self.set);
        (options.serial, options.flight) = (self.serial, self.flight);
        (options.fixture_firmware, options.equipment) = (self.fixture_firmware, self.equipment);
    }
}
