//! Telling the formats apart, and the image that comes of any of them.

use std::path::Path;
use std::sync::Arc;

use batt_core::InputError;
use batt_core::input::read_file;

use super::{DebugInfo, ImageKind, Segment, Symbol, elf, foreign, hex, place};
use crate::profile::Profile;

/// An ELF with full debug information is a few MiB.
const LIMIT_MIB: u64 = 64;
const ELF_MARK: &[u8] = b"\x7FELF";

/// An image that is known to fit its profile.
#[derive(Clone, Debug)]
pub struct Image {
    pub origin: String,
    /// Of the file as given.
    pub sha256: String,
    /// In address order, and apart from one another.
    pub segments: Vec<Segment>,
    symbols: Vec<Symbol>,
    /// The whole file, if it is an ELF file.
    elf: Option<Arc<[u8]>>,
}

impl Image {
    /// Stands in where whatever is on the card is left there.
    pub fn none() -> Self {
        Self {
            origin: "none".into(),
            sha256: String::new(),
            segments: Vec::new(),
            symbols: Vec::new(),
            elf: None,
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
        let named = |advice| InputError::new(origin, advice);
        Self::parse_known(origin, bytes, profile, kind)
            .map_err(|error| foreign::advice(bytes).map_or(error, named))
    }

    fn parse_known(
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
            _ if bytes.starts_with(ELF_MARK) => elf::parse(bytes, &profile.chip).map_err(error)?,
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
            elf: bytes.starts_with(ELF_MARK).then(|| bytes.into()),
        })
    }

    /// `name+offset` for an address in the image's code.
    pub fn symbol_at(&self, address: u32) -> Option<String> {
        let symbol = self
            .symbols
            .iter()
            .filter(|s| s.is_code && s.address <= address)
            .max_by_key(|s| (s.address, s.size))?;
        let offset = address - symbol.address;
        // A label from assembly has no size, and runs to the next symbol.
        let inside = if symbol.size == 0 { self.contains(address) } else { offset < symbol.size };
        inside.then(|| format!("{:#}+{offset:#x}", rustc_demangle::demangle(&symbol.name)))
    }

    /// The variable with this name, if there is just one.
    pub fn variable(&self, name: &str) -> Option<&Symbol> {
        // Link-time optimisation adds an ending to a name, after a dot.
        let is_it =
            |symbol: &&Symbol| !symbol.is_code && symbol.name.split('.').next() == Some(name);
        let mut named = self.symbols.iter().filter(is_it);
        named.next().filter(|_| named.next().is_none())
    }

    /// Where a variable is, or a member of one, such as `ch.dbg.panic_msg`.
    pub fn address_of(&self, path: &str) -> Option<u32> {
        let names: Vec<_> = path.split('.').collect();
        let (variable, members) = names.split_first()?;
        let address = self.variable(variable)?.address;
        match members {
            [] => Some(address),
            _ => address.checked_add(self.debug_info()?.member_offset(variable, members)?),
        }
    }

    pub fn debug_info(&self) -> Option<DebugInfo<'_>> {
        DebugInfo::parse(self.elf.as_deref()?)
    }

    /// The text that begins at an address of the image, up to its terminating zero.
    pub fn text_at(&self, address: u32) -> Option<String> {
        let bytes = self.segments.iter().find_map(|segment| {
            segment.data.get(address.checked_sub(segment.address)? as usize..)
        })?;
        let text = bytes.split(|&byte| byte == 0).next().filter(|text| !text.is_empty())?;
        Some(String::from_utf8_lossy(&text[..text.len().min(200)]).into_owned())
    }

    /// The first of these profiles whose kernel a file's symbols show.
    pub fn kernel_of(path: &Path, profiles: &[&'static Profile]) -> Option<&'static Profile> {
        let names = elf::symbol_names(&read_file(path, LIMIT_MIB).ok()?);
        let shows = |profile: &&Profile| profile.kernel.symbols.iter().any(|s| names.contains(s));
        profiles.iter().copied().find(shows)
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
