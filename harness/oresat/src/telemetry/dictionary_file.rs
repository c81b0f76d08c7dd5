//! Opening the file that `--od` names.

use std::path::Path;

use batt_core::InputError;
use batt_core::input::{decode_text, read_file};

use super::Dictionary;
use super::beacon::from_xtce;

const LIMIT_MIB: u64 = 8;

/// Windows editors save in a code page. Only names and remarks can have such characters, so a wrong
/// guess at the page changes no value.
fn text(origin: &str, bytes: &[u8]) -> Result<String, InputError> {
    decode_text(origin, bytes).or_else(|error| {
        if bytes.contains(&0) {
            return Err(error);
        }
        let bytes = bytes.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(bytes);
        decode_text(origin, encoding_rs::WINDOWS_1252.decode(bytes).0.as_bytes())
    })
}

/// What a file is that is neither EDS nor XTCE, and what to give instead.
fn foreign(text: &str) -> Option<&'static str> {
    let has = |start: &str| text.lines().any(|line| line.starts_with(start));
    Some(if has("BO_ ") {
        "is a DBC file, which is not read: give the card's EDS or DCF, which oresat-configs writes"
    } else if has("meta:") && has("seq:") {
        "is a Kaitai definition, which is not read: give the mission's XTCE, which oresat-configs writes"
    } else if has("objects:") || has("tpdos:") || has("fields:") {
        "is YAML for oresat-configs, which is not read: have that tool write an EDS or an XTCE from it"
    } else {
        return None;
    })
}

impl Dictionary {
    /// Reads the objects and the TPDO mapping from an EDS or a DCF, or a beacon's layout from an XTCE.
    /// It goes by the contents. What the file does not give stays as it is built in.
    pub fn open(path: &Path) -> Result<Self, InputError> {
        let origin = path.display().to_string();
        let text = text(&origin, &read_file(path, LIMIT_MIB)?)?;
        if text.trim_start().starts_with('<') {
            return Ok(Self { beacons: from_xtce(&origin, &text)?, ..Self::default() });
        }
        Self::parse(&origin, &text).map_err(|error| {
            foreign(&text).map_or(error, |advice| InputError::new(&origin, advice))
        })
    }
}
