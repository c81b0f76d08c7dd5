//! The flags that several commands share, and the options that they set.

use std::path::PathBuf;

use batt_core::InputError;
use batt_harness::Device;
use batt_harness::internal::run::Options;
use hil_tests::device_names;

use clap::Args;

#[derive(Debug, Args)]
pub struct DeviceArgs {
    /// The battery system under test [default: oresat]
    #[arg(long, value_name = "NAME", env = "BATT_DEVICE", value_parser = device_names(), ignore_case = true)]
    pub device: Option<String>,
}

impl DeviceArgs {
    /// Call this once `options` has its faults.
    pub fn add_to(&self, options: &mut Options) -> Result<&'static Device, InputError> {
        Ok(*options
            .device
            .insert(hil_tests::choose_device(self.device.as_deref(), options.faults.first())?))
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
}

#[derive(Debug, Args)]
pub struct ImageArgs {
    /// An ELF, Intel HEX or binary image [default: the reference firmware]
    #[arg(long, value_name = "IMAGE", env = "BATT_FIRMWARE")]
    pub firmware: Option<PathBuf>,
    /// A bootloader to flash below the firmware
    #[arg(long, value_name = "IMAGE", env = "BATT_BOOTLOADER")]
    pub bootloader: Option<PathBuf>,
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
    /// Fix a part, such as pack1.cell2.vcu=4.137V; a wrong key lists the others
    #[arg(long, value_name = "KEY=VALUE")]
    pub set: Vec<String>,
    /// Run this image of the fixture board's firmware, on models of the board's parts (slower)
    #[arg(long, value_name = "IMAGE", env = "BATT_FIXTURE_FIRMWARE")]
    pub fixture_firmware: Option<PathBuf>,
}

impl RigArgs {
    pub fn options(&self) -> Options {
        let mut options = Options::default();
        (options.rig, options.cards) = (self.rig.clone(), self.card.clone());
        options
    }
}

impl ImageArgs {
    pub fn add_to(self, options: &mut Options) {
        (options.firmware, options.bootloader) = (self.firmware, self.bootloader);
    }
}

impl TwinArgs {
    pub fn add_to(self, options: &mut Options) {
        (options.seed, options.faults, options.settings) = (self.seed, self.fault, self.set);
        options.fixture_firmware = self.fixture_firmware;
    }
}
