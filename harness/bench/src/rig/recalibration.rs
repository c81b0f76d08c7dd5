//! Putting a new calibration into a rig file, and changing nothing else in it.

use std::fs::File;
use std::io::{self, Write};
use std::os::unix::fs::{MetadataExt, fchown};
use std::path::Path;

use batt_core::InputError;
use batt_core::input::{decode_text, read_file};
use tempfile::NamedTempFile;
use toml_edit::{DocumentMut, InlineTable, Item, Table, TableLike, Value};

use super::fixture_entry::owners;
use super::{Calibration, FixtureEntry};
use crate::profile::Profile;

/// Keeps the spacing and the comment of a value that it replaces.
fn set(table: &mut dyn TableLike, key: &str, mut value: Value) {
    match table.get_mut(key).and_then(Item::as_value_mut) {
        Some(old) => {
            *value.decor_mut() = old.decor().clone();
            *old = value;
        }
        None => _ = table.insert(key, Item::Value(value)),
    }
}

/// The item under a key, which is added as `empty` if it is missing.
fn child<'a>(parent: &'a mut Item, key: &str, empty: Item) -> Option<&'a mut Item> {
    if let Some(inline) = parent.as_inline_table_mut().filter(|inline| !inline.contains_key(key)) {
        // The space before the closing brace would end up before a comma.
        let last = inline.iter_mut().last().map(|(_, value)| value.decor_mut());
        if let Some(decor) =
            last.filter(|decor| decor.suffix().and_then(|s| s.as_str()) == Some(" "))
        {
            decor.set_suffix("");
        }
    }
    Some(parent.as_table_like_mut()?.entry(key).or_insert(empty))
}

/// `text` in the encoding, and with the line ends, that `old` has.
fn encoded_like(old: &[u8], text: &str) -> Vec<u8> {
    let has = |byte| old.contains(&byte);
    let narrow: Vec<_> = old.iter().copied().filter(|&byte| byte != 0).collect();
    let line_end = match narrow.windows(2).any(|pair| pair == b"\r\n") {
        true => "\r\n",
        false if has(b'\n') => "\n",
        false => "\r",
    };
    let has_mark = matches!(old, [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..] | [0xEF, 0xBB, 0xBF, ..]);
    let text =
        format!("{}{}", if has_mark { "\u{FEFF}" } else { "" }, text.replace('\n', line_end));
    match old {
        [0xFF, 0xFE, ..] | [1..=255, 0, ..] => {
            text.encode_utf16().flat_map(u16::to_le_bytes).collect()
        }
        [0xFE, 0xFF, ..] | [0, ..] => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        _ => text.into_bytes(),
    }
}

/// A new file beside the one that `path` leads to, with the same permissions and, if it may be, owner.
fn replacement_for(path: &Path) -> io::Result<(NamedTempFile, std::path::PathBuf)> {
    let real = path.canonicalize()?;
    let old = File::options().append(true).open(&real)?.metadata()?;
    if old.permissions().readonly() {
        return Err(io::Error::other("it is read-only"));
    }
    let new = NamedTempFile::new_in(real.parent().unwrap_or(&real))?;
    _ = fchown(new.as_file(), Some(old.uid()), Some(old.gid()));
    new.as_file().set_permissions(old.permissions())?;
    Ok((new, real))
}

fn unwritable(path: &Path, error: io::Error) -> InputError {
    InputError::new(path.display(), format!("cannot be written: {error}"))
}

impl Calibration {
    /// Finds out, before any work is done, that the file could not be replaced.
    pub fn check_writable(path: &Path) -> Result<(), InputError> {
        replacement_for(path).map(drop).map_err(|error| unwritable(path, error))
    }

    /// Writes this into the file as it is now, for the fixture with this serial number. Corrections
    /// of other channels stay. The file is replaced whole, or not at all.
    pub fn write(
        &self,
        path: &Path,
        profiles: &[&'static Profile],
        fixture: &FixtureEntry,
    ) -> Result<(), InputError> {
        let old = read_file(path, 1)?;
        let text = decode_text(&path.display().to_string(), &old)?;
        FixtureEntry::parse(path, &text, profiles, Some(&fixture.serial))?;
        let cause = "has a `calibration` that is written in a way that cannot be edited";
        let edited = self.edit(&text, &fixture.serial);
        let edited = edited.ok_or_else(|| InputError::new(path.display(), cause))?;
        FixtureEntry::parse(path, &edited, profiles, Some(&fixture.serial))?;
        let replace = || {
            let (mut new, real) = replacement_for(path)?;
            new.write_all(&encoded_like(&old, &edited))?;
            new.as_file().sync_all()?;
            new.persist(real).map(drop).map_err(io::Error::from)
        };
        replace().map_err(|error| unwritable(path, error))
    }

    fn edit(&self, text: &str, serial: &str) -> Option<String> {
        let mut document: DocumentMut = text.parse().ok()?;
        let is_ours = |table: &&mut dyn TableLike| {
            let own = table.get("fixture_serial").and_then(Item::as_str);
            own.is_some_and(|own| own.trim().eq_ignore_ascii_case(serial))
        };
        let calibration =
            owners(&mut document).into_iter().find(is_ours)?.get_mut("calibration")?;
        let table = calibration.as_table_like_mut()?;
        set(table, "id", self.id.as_str().into());
        set(table, "due", self.due.to_string().parse().ok()?);
        let inline = || Item::Value(InlineTable::new().into());
        let empty = calibration.as_table().map_or_else(inline, |parent| {
            let mut table = Table::new();
            table.set_dotted(parent.is_dotted());
            Item::Table(table)
        });
        let corrections = child(calibration, "corrections", empty)?;
        for &(channel, gain, offset) in &self.corrections {
            let correction = child(corrections, channel.name(), inline())?;
            for (key, value) in [("gain", gain), ("offset", offset)] {
                child(correction, key, Item::Value(value.into()))?;
                set(correction.as_table_like_mut()?, key, value.into());
            }
        }
        Some(document.to_string())
    }
}
