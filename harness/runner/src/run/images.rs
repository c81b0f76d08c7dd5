//! Which images a run flashes.

use batt_bench::image::{Image, ImageKind};
use batt_core::InputError;
use batt_core::input::suggestion;
use batt_oresat::card::{VARIANTS, reference_image, reference_switches};

use super::profile::check_kernel;
use super::target::Place;
use super::{Options, Target};

/// The firmware, and any bootloader.
pub(super) fn load_images(
    options: &Options,
    targets: &[Target],
) -> Result<(Image, Option<Image>), InputError> {
    let variants = variants(options)?;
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
    let has_no_image =
        options.no_image || (options.other_device().is_some() && options.firmware.is_none());
    let Some(profile) = targets[0].profile.filter(|_| !has_no_image) else {
        return Ok((Image::none(), None));
    };
    if let Some(other) =
        targets.iter().filter_map(|target| target.profile).find(|other| *other != profile)
    {
        let cause = format!(
            "one run tests one image, and these cards have the profiles `{}` and `{}`: pick with --card",
            profile.name, other.name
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
    switches.extend(variants);
    switches.extend(options.learning.then_some("learning"));
    let firmware = match &options.firmware {
        Some(path) => {
            check_kernel(path, profile)?;
            Image::open(path, profile, ImageKind::Application)?
        }
        None if let Some(fitting) = reference_switches(profile) => {
            reference_image(profile, &[fitting, &switches].concat())?
        }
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
            Some(Image::open(path, profile, ImageKind::Bootloader)?)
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

fn variants(options: &Options) -> Result<Vec<&'static str>, InputError> {
    let is_the_reference =
        options.firmware.is_none() && !options.keep_firmware && options.other_device().is_none();
    let find = |name: &String| {
        let cause = match VARIANTS.iter().find(|known| known.eq_ignore_ascii_case(name.trim())) {
            Some(&known) if is_the_reference => return Ok(known),
            Some(_) => "is only for the card's reference firmware".to_owned(),
            None => format!("unknown variant `{name}`; {}", suggestion(name, &VARIANTS)),
        };
        Err(InputError::new("--variant", cause))
    };
    options.variants.iter().map(find).collect()
}
