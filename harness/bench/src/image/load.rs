//! Telling the formats apart, and the image that comes of any of them.

use std::path::Path;

use batt_core::InputError;
use batt_core::input::read_file;

use super::{ImageKind, Segment, Symbol, elf, hex, place};
use crate::profile::Profile;

/// An ELF with full debug information is a few MiB.
const LIMIT_MIB: u64 = 64;

/// An image that is known to fit its profile.
#[derive(Clone, Debug)]
pub struct Image {
    pub origin: String,
    /// Of the file as given.
    pub sha256: String,
    /// In address order, and apart from one another.
    pub segments: Vec<Segment>,
    symbols: Vec<Symbol>,
}

impl Image {
    /// Stands in where whatever is on the card is left there.
    pub fn none() -> Self {
        Self {
            origin: "none".into(),
            sha256: String::new(),
            segments: Vec::new(),
            symbols: Vec::new(),
        }
    }

    /// Stands in for the image on the card, when that is the one under test.
    pub fn kept() -> Self {
        Self { origin: "the image on the card".into(), ..Self::none() }
    }

    pub fn open(path: &Path, profile: &Profile, kind: ImageKind) -> Result<Self, InputError> {
        Self::parse(&path.display().to_string(), &read_file(path, LIMIT_MIB)?, profile, kind)
    }

    /// Goes by the contents. A file that is named as ELF or HEX, and is neither, is refused and not taken
    /// for a raw image.
    pub fn parse(
        origin: &str,
        bytes: &[u8],
        profile: &Profile,
        kind: ImageKind,
    ) -> Result<Self, InputError> {
        let error = |cause: String| InputError::new(origin, cause);
        let extension =
            Path::new(origin).extension().map(|text| text.to_string_lossy().to_lowercase());
        let (segments, symbols) = match extension.as_deref() {
            _ if bytes.is_empty() => return Err(error("is empty".into())),
            _ if bytes.starts_with(b"\x7FELF") => {
                elf::parse(bytes, &profile.chip).map_err(error)?
            }
            _ if let Some(segments) = hex::segments(origin, bytes) => (segments?, Vec::new()),
            Some("elf" | "axf") => return Err(error("is not an ELF file, or is truncated".into())),
            _ => (vec![place::binary(bytes, profile, kind)], Vec::new()),
        };
        let segments = place::check(segments, profile, kind).map_err(error)?;
        Ok(Self {
            origin: origin.to_owned(),
            sha256: batt_core::files::sha256(bytes),
            segments,
            symbols,
        })
    }

    /// `name+offset` for an address in the image's code.
    pub fn symbol_at(&self, address: u32) -> Option<String> {
        let symbol = self
            .symbols
            .iter()
            .filter(|s| s.address <= address)
            .max_by_key(|s| (s.address, s.size))?;
        let offset = address - symbol.address;
        // A label from assembly has no size, and runs to the next symbol.
        let inside = if symbol.size == 0 { self.contains(address) } else { offset < symbol.size };
        inside.then(|| format!("{:#}+{offset:#x}", rustc_demangle::demangle(&symbol.name)))
    }

    pub fn contains(&self, address: u32) -> bool {
        self.segments
            .iter()
            .any(|segment| segment.address <= address && u64::from(address) < segment.end())
    }

    pub fn has_symbols(&self) -> bool {
        !self.symbols.is_empty()
    }
}
