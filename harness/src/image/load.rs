//! Telling the formats apart, and the image that comes of any of them.

use std::path::Path;

use batt_core::InputError;
use batt_core::input::read_file;
use sha2::{Digest, Sha256};

use super::{elf, hex, place};
use crate::profile::Profile;

/// An ELF with full debug information is a few MiB.
const LIMIT_MIB: u64 = 64;
const REFERENCE: &[u8] = include_bytes!("../../../fixtures/reference/reference.elf");
const SWITCHABLE: &[u8] = include_bytes!("../../../fixtures/reference/switchable.elf");

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Application,
    Bootloader,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Segment {
    pub address: u32,
    pub data: Vec<u8>,
}

impl Segment {
    pub fn end(&self) -> u64 {
        u64::from(self.address) + self.data.len() as u64
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Symbol {
    pub address: u32,
    pub size: u32,
    pub name: String,
}

/// An image that is known to fit its profile.
#[derive(Clone, Debug)]
pub(crate) struct Image {
    pub origin: String,
    /// Of the file as given.
    pub sha256: String,
    /// In address order, and apart from one another.
    pub segments: Vec<Segment>,
    symbols: Vec<Symbol>,
}

impl Image {
    /// The reference firmware, with any of its switches on. Each is a `0` in the image, after its name.
    pub fn reference(profile: &Profile, switches: &[&str]) -> Result<Self, InputError> {
        const ORIGIN: &str = batt_core::record::ImageInfo::REFERENCE;
        if switches.is_empty() {
            return Self::parse(ORIGIN, REFERENCE, profile, Role::Application);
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
        Self::parse(&origin, &bytes, profile, Role::Application)
    }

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

    pub fn open(path: &Path, profile: &Profile, role: Role) -> Result<Self, InputError> {
        Self::parse(&path.display().to_string(), &read_file(path, LIMIT_MIB)?, profile, role)
    }

    /// Goes by the contents first, and uses the name only to explain a file that is none of them.
    pub fn parse(
        origin: &str,
        bytes: &[u8],
        profile: &Profile,
        role: Role,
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
            _ => (vec![place::binary(bytes, profile, role)], Vec::new()),
        };
        let segments = place::check(segments, profile, role).map_err(error)?;
        Ok(Self {
            origin: origin.to_owned(),
            sha256: batt_core::files::hex(&Sha256::digest(bytes)),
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

    /// Whether it is a build of the reference firmware, from whatever file. Each greets its console so.
    pub fn is_reference(&self) -> bool {
        let greeting = memchr::memmem::Finder::new("batt-hil reference firmware");
        self.segments.iter().any(|segment| greeting.find(&segment.data).is_some())
    }

    pub fn has_symbols(&self) -> bool {
        !self.symbols.is_empty()
    }
}
