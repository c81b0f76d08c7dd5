//! Opening a run's record, with or without a check against its manifest.

use std::fs::File;
use std::path::{Component, Path};

use serde::Deserialize;

use super::manifest::{MANIFEST, NEXT, evidence, hash_file, logs, manifest};
use super::{LIMIT_MIB, RECORD, RunRecord, journal};
use crate::InputError;
use crate::files::sha256;
use crate::input::{decode_text, read_file, read_text};

impl RunRecord {
    /// Reads the record in a run's folder.
    pub fn open(folder: &Path) -> Result<Self, InputError> {
        let (mut record, _) = Self::read(folder)?;
        journal::replay(folder, &mut record).map(|_| record)
    }

    /// What is in `run.json` itself, and its bytes.
    pub(super) fn read(folder: &Path) -> Result<(Self, Vec<u8>), InputError> {
        let path = folder.join(RECORD);
        let bytes = read_file(&path, LIMIT_MIB)?;
        Ok((Self::parse(&path.display().to_string(), &bytes)?, bytes))
    }

    fn parse(origin: &str, bytes: &[u8]) -> Result<Self, InputError> {
        #[derive(Deserialize)]
        struct Version {
            format_version: u32,
        }
        let text = decode_text(origin, bytes)?;
        let damaged = |error: serde_json::Error| {
            let what = if error.is_eof() { "is cut off" } else { "is not a run record" };
            InputError::new(origin, format!("{what}: {error}")).at_line(error.line())
        };
        let Version { format_version } = serde_json::from_str(&text).map_err(damaged)?;
        if format_version != Self::FORMAT_VERSION {
            let cause = format!(
                "has format version {format_version}, and this batt-hil reads version {}: upgrade it",
                Self::FORMAT_VERSION
            );
            return Err(InputError::new(origin, cause));
        }
        serde_json::from_str(&text).map_err(damaged)
    }

    /// As [`open`](Self::open), but refuses a record that no longer matches its manifest. Also gives
    /// the record's SHA-256, which covers its evidence too.
    pub fn open_sealed(folder: &Path) -> Result<(Self, String), InputError> {
        // A run may still be adding to it.
        let _lock = File::open(folder).ok().filter(|lock| lock.lock_shared().is_ok());
        let refuse = |name: &str, cause: &str| InputError::new(folder.join(name).display(), cause);
        let (mut record, bytes) = Self::read(folder)?;
        let (expected, hash) = (manifest(logs(&record), &bytes), sha256(&bytes));
        let read = |name| read_text(&folder.join(name), LIMIT_MIB);
        let found =
            read(NEXT).ok().filter(|next| *next == expected).map_or_else(|| read(MANIFEST), Ok)?;
        if !found.trim_start().starts_with(&hash) {
            return Err(refuse(
                RECORD,
                "does not match the manifest: it has changed since the run",
            ));
        } else if !found.split_whitespace().eq(expected.split_whitespace()) {
            return Err(refuse(
                MANIFEST,
                "does not list the record's evidence: it has changed since the run",
            ));
        }
        if !journal::replay(folder, &mut record)? {
            return Ok((record, hash));
        }
        // This is the hash that `run.json` would have, with the journal folded in.
        let text = record.to_text().map_err(|error| refuse(RECORD, &error.to_string()))?;
        Ok((record, sha256(text.as_bytes())))
    }

    /// Opens a record, and refuses it unless it and its logs match the manifest. Also gives the
    /// record's SHA-256.
    pub fn open_verified(folder: &Path) -> Result<(Self, String), InputError> {
        let refuse = |name: &str, cause: &str| InputError::new(folder.join(name).display(), cause);
        let (record, hash) = Self::open_sealed(folder)?;
        for (path, hash) in evidence(logs(&record)) {
            if !Path::new(&path).components().all(|part| matches!(part, Component::Normal(_))) {
                return Err(refuse(RECORD, &format!("names evidence outside its folder: {path}")));
            }
            match hash_file(&folder.join(&path)) {
                Ok(found) if found == *hash => {}
                Ok(_) => {
                    return Err(refuse(
                        &path,
                        "does not match the manifest: it has changed since the run",
                    ));
                }
                Err(cause) => {
                    return Err(refuse(
                        &path,
                        &format!("is in the manifest, and cannot be read: {cause}"),
                    ));
                }
            }
        }
        Ok((record, hash))
    }
}
