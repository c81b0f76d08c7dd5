//! Which firmware profile the twin uses, and whether an image fits a profile.

use std::path::Path;

use batt_bench::image::Image;
use batt_bench::profile::Profile;
use batt_core::InputError;
use batt_core::input::suggestion;
use batt_oresat::card::{chibios, chibios_bootloader, profiles};

use super::Options;

/// A built-in profile's name, or a file.
pub fn named_profile(name: &str) -> Result<&'static Profile, InputError> {
    let built_in = profiles().iter().find(|known| known.name.eq_ignore_ascii_case(name.trim()));
    match built_in {
        Some(profile) => Ok(profile),
        None if name.to_lowercase().ends_with(".toml") => Profile::open(Path::new(name)),
        None => {
            let known = profiles().map(|profile| profile.name.as_str());
            let cause = format!("unknown profile `{name}`; {}", suggestion(name, &known));
            Err(InputError::new("--profile", cause))
        }
    }
}

/// The twin's profile, and why it is that one.
pub(super) fn twin_profile(options: &Options) -> Result<(&'static Profile, String), InputError> {
    let shown = options.firmware.as_ref().and_then(|path| Image::kernel_of(path, profiles()));
    let (profile, why) = match (&options.profile, shown) {
        (Some(name), _) => (named_profile(name)?, "as asked".into()),
        _ if options.bootloader.is_some() => (chibios_bootloader(), "for the bootloader".into()),
        (None, Some(shown)) => (shown, format!("the image's symbols show {}", shown.kernel.name)),
        (None, None) => (chibios(), "the default".into()),
    };
    if profile.chip != chibios().chip {
        let (name, chip) = (&profile.name, &profile.chip.name);
        let cause = format!("`{name}` is for the {chip}, which has no twin, so it needs a rig");
        return Err(InputError::new("--profile", cause));
    }
    Ok((profile, why))
}

/// A rig's profile says where its card keeps its history, so a flag does not overrule it.
pub(super) fn check_rig_profile(options: &Options, own: &Profile) -> Result<(), InputError> {
    match options.profile.as_deref().map(named_profile).transpose()? {
        Some(asked) if asked != own => Err(InputError::new(
            "--profile",
            format!("is `{}`, and the rig file gives `{}`: change it there", asked.name, own.name),
        )),
        _ => Ok(()),
    }
}

/// Refuses an image that has another profile's kernel, and not this one's.
pub(super) fn check_kernel(image: &Path, profile: &'static Profile) -> Result<(), InputError> {
    let shown = Image::kernel_of(image, &[&[profile], &profiles()[..]].concat());
    let Some(other) = shown.filter(|s| *s != profile && !profile.kernel.symbols.is_empty()) else {
        return Ok(());
    };
    let cause = format!(
        "is built on {}, and the `{}` profile is for {}: use one such as `{}`",
        other.kernel.name, profile.name, profile.kernel.name, other.name
    );
    Err(InputError::new(image.display(), cause))
}
