//! The card's firmwares, from the files in `profiles/`.

use std::sync::LazyLock;

use batt_bench::image::{Image, ImageKind};
use batt_bench::profile::Profile;
use batt_core::InputError;

const FILES: [&str; 4] = [
    include_str!("../../profiles/chibios.toml"),
    include_str!("../../profiles/chibios-bootloader.toml"),
    include_str!("../../profiles/zephyr-stm32.toml"),
    include_str!("../../profiles/zephyr-mcxn947.toml"),
];
const REFERENCE: &[u8] = include_bytes!("../../../../fixtures/reference/reference.elf");
const SWITCHABLE: &[u8] = include_bytes!("../../../../fixtures/reference/switchable.elf");

/// Every profile that a rig file can name.
pub fn profiles() -> &'static [&'static Profile; 4] {
    static PARSED: LazyLock<[&Profile; 4]> = LazyLock::new(|| {
        FILES.map(|text| Profile::parse("a built-in profile", text).expect("tests read each one"))
    });
    &PARSED
}

/// The profile of the twin, and of the reference firmware.
pub fn chibios() -> &'static Profile {
    profiles()[0]
}

/// The twin's profile when it is given a bootloader.
pub fn chibios_bootloader() -> &'static Profile {
    profiles()[1]
}

/// OreSat's current firmware, on card v3.
pub fn zephyr_stm32() -> &'static Profile {
    profiles()[2]
}

/// The switches that make the reference firmware fit a profile, if any do.
pub fn reference_switches(profile: &Profile) -> Option<&'static [&'static str]> {
    let fitting: [(_, &[_]); 2] =
        [(chibios(), &[]), (zephyr_stm32(), &["ring-history", "systick-clock"])];
    fitting.into_iter().find(|(known, _)| *known == profile).map(|(_, switches)| switches)
}

/// The reference firmware's switches that change its habits, and break no requirement.
pub const VARIANTS: [&str; 4] = ["slow-boot", "slow-polling", "another-clock", "another-order"];

/// The reference firmware, with any of its switches on. Each is a `0` in the image, after its name.
pub fn reference_image(profile: &Profile, switches: &[&str]) -> Result<Image, InputError> {
    const ORIGIN: &str = batt_core::record::ImageInfo::REFERENCE;
    if switches.is_empty() {
        return Image::parse(ORIGIN, REFERENCE, profile, ImageKind::Application);
    }
    let mut bytes = SWITCHABLE.to_vec();
    for name in switches {
        let marker = format!("switch {name}=0");
        let places: Vec<_> = memchr::memmem::find_iter(SWITCHABLE, &marker).collect();
        if places.is_empty() {
            return Err(InputError::new(ORIGIN, format!("has no switch `{name}`")));
        }
        places.into_iter().for_each(|place| bytes[place + marker.len() - 1] = b'1');
    }
    let origin = format!("{ORIGIN} with {}", switches.join(", "));
    Image::parse(&origin, &bytes, profile, ImageKind::Application)
}

/// Whether an image is a build of the reference firmware, from whatever file. Each greets its console so.
pub fn is_reference(image: &Image) -> bool {
    let greeting = memchr::memmem::Finder::new("batt-hil reference firmware");
    image.segments.iter().any(|segment| greeting.find(&segment.data).is_some())
}
