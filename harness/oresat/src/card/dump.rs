//! A history page from a file.

use std::path::Path;

use batt_bench::image::hex_segments;
use batt_core::InputError;
use batt_core::input::read_file;

use super::{History, chibios};

impl History {
    /// Reads a dump: the raw page, the 4 KiB reserved for it, the chip's whole flash, or Intel HEX
    /// that covers the page.
    pub fn open(path: &Path) -> Result<Self, InputError> {
        let (origin, bytes) = (path.display().to_string(), read_file(path, 4)?);
        let (flash, data) = (&chibios().chip.flash, &chibios().data);
        let page = match hex_segments(&origin, &bytes) {
            Some(segments) => {
                let held = segments?.into_iter().find_map(|segment| {
                    let start = data.start.checked_sub(segment.address)? as usize;
                    segment.data.get(start..)?.get(..Self::BYTES).map(<[u8]>::to_vec)
                });
                held.ok_or_else(|| {
                    InputError::new(
                        &origin,
                        format!("does not hold all of the page at {:#010x}", data.start),
                    )
                })?
            }
            None if bytes.len() == Self::BYTES || bytes.len() == data.len() => bytes,
            None if bytes.len() == flash.len() => {
                bytes[(data.start - flash.start) as usize..].to_vec()
            }
            None => {
                let sizes = format!("{}, {} or {} bytes", Self::BYTES, data.len(), flash.len());
                return Err(InputError::new(
                    origin,
                    format!("has {} bytes, and a dump has {sizes} or is Intel HEX", bytes.len()),
                ));
            }
        };
        Ok(Self::from_bytes(&page))
    }
}
