//! Which images a run flashes.

use batt_core::InputError;

use super::target::Place;
use super::{Options, Target};
use crate::image::{Image, Role};
use crate::profile::CHIBIOS;

/// The firmware, and any bootloader.
pub(super) fn load_images(
    options: &Options,
    targets: &[Target],
) -> Result<(Image, Option<Image>), InputError> {
    if options.keep_firmware {
        let cause = match options {
            Options { rig: None, .. } => "needs --rig, because the twin starts with blank flash",
            Options { firmware: Some(_), .. } => "cannot be used with --firmware or BATT_FIRMWARE",
            Options { bootloader: Some(_), .. } => {
                "cannot be used with --bootloader or BATT_BOOTLOADER"
            }
            _ => return Ok((Image::kept(), None)),
        };
        return Err(InputError::new("--keep-firmware", cause));
    }
    if options.no_image || options.other_device().is_some() {
        return Ok((Image::none(), None));
    }
    let profile = targets[0].profile;
    if let Some(other) = targets.iter().find(|target| target.profile != profile) {
        let cause = format!(
            "one run tests one image, and these cards have the profiles `{}` and `{}`: pick with --card",
            profile.name, other.profile.name
        );
        return Err(InputError::new("--rig", cause));
    }
    let mut switches = match &targets[0].place {
        Place::Twin(config) => config.firmware_faults(),
        _ => Vec::new(),
    };
    if let Some(fault) = switches.first().filter(|_| options.firmware.is_some()) {
        let cause = format!(
            "`{fault}` is a fault of the reference firmware, so it cannot be used with --firmware"
        );
        return Err(InputError::new("--fault", cause));
    }
    switches.extend(options.learning.then_some("learning"));
    let firmware = match &options.firmware {
        Some(path) => Image::open(path, profile, Role::Application)?,
        None if *profile == CHIBIOS => Image::reference(profile, &switches)?,
        None => {
            return Err(InputError::new(
                "--firmware",
                format!(
                    "is needed: the reference firmware does not fit the `{}` profile",
                    profile.name
                ),
            ));
        }
    };
    let bootloader = match &options.bootloader {
        Some(path) if profile.has_bootloader() => {
            Some(Image::open(path, profile, Role::Bootloader)?)
        }
        Some(_) => {
            return Err(InputError::new(
                "--bootloader",
                format!("has no place in the `{}` profile", profile.name),
            ));
        }
        None => None,
    };
    Ok((firmware, bootloader))
}
