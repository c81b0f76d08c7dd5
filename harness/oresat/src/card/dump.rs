//! A card's history from a file.

use std::path::Path;

use batt_bench::image::hex_segments;
use batt_bench::profile::Profile;
use batt_core::InputError;
use batt_core::input::read_file;

use super::layout::{PAGE_BYTES, sequence};
use super::{History, chibios, zephyr_stm32};

impl History {
    /// Reads a dump: the raw history, the data pages that hold it, the chip's whole flash, or Intel HEX
    /// that covers the history. Its contents tell ChibiOS's format from Zephyr's.
    pub fn open(path: &Path) -> Result<Self, InputError> {
        let (origin, bytes) = (path.display().to_string(), read_file(path, 4)?);
        let [page, ring] = [chibios(), zephyr_stm32()].map(|p| Self::in_dump(&origin, &bytes, p));
        let is_a_ring = |bytes: &[u8]| bytes.chunks(PAGE_BYTES).any(|p| sequence(p).is_some());
        match (page, ring) {
            (Ok(page), Ok(ring)) if page.newest().is_some() && ring.newest().is_some() => {
                let cause = "holds a history of each firmware: choose with `--profile chibios` or `--profile zephyr-stm32`";
                Err(InputError::new(origin, cause))
            }
            (Ok(page), _) if is_a_ring(page.bytes()) => Err(InputError::new(
                origin,
                "holds only part of a Zephyr history: dump all 8 KiB from 0x0803a000",
            )),
            (Ok(page), Ok(ring)) if page.newest().is_none() && is_a_ring(ring.bytes()) => Ok(ring),
            (Err(_), Ok(ring)) => Ok(ring),
            (page, _) => page,
        }
    }

    /// The same, for a firmware that is known.
    #[doc(hidden)]
    pub fn open_as(path: &Path, profile: &Profile) -> Result<Self, InputError> {
        Self::in_dump(&path.display().to_string(), &read_file(path, 4)?, profile)
    }

    fn in_dump(origin: &str, bytes: &[u8], profile: &Profile) -> Result<Self, InputError> {
        let error = |cause: String| InputError::new(origin, cause);
        let unknown = || error(format!("the `{}` profile's history is not known", profile.name));
        let history = profile.history_range().ok_or_else(unknown)?;
        let within = |start: u32, bytes: &[u8]| {
            let held = bytes.get(history.start.checked_sub(start)? as usize..)?;
            Some(Self::of_profile(profile, held.get(..history.len())?))
        };
        if let Some(segments) = hex_segments(origin, bytes) {
            let held = segments?.iter().find_map(|segment| within(segment.address, &segment.data));
            let start = history.start;
            return held
                .ok_or_else(|| error(format!("does not hold all of the page at {start:#010x}")));
        }
        let forms = [&history, &profile.data, &profile.chip.flash];
        let form = forms.iter().find(|form| form.len() == bytes.len());
        form.and_then(|form| within(form.start, bytes)).ok_or_else(|| {
            let [own, data, flash] = forms.map(|form| form.len());
            error(format!(
                "has {} bytes, and a dump for the `{}` profile has {own}, {data} or {flash} bytes or is Intel HEX",
                bytes.len(),
                profile.name
            ))
        })
    }
}
