//! The hashes of a record and its evidence, in the form that `sha256sum --check` reads.
//!
//! It shows that a folder has been damaged or edited. It is no signature: whoever can write the
//! folder can write a new manifest.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use sha2::{Digest, Sha256};

use super::{LIMIT_MIB, RECORD, RunRecord};
use crate::files::{hex, sha256, write_atomically};
use crate::input::read_file;

pub(super) const MANIFEST: &str = "manifest.sha256";
/// Two files cannot be replaced at once, so the new manifest waits here while the record is.
pub(super) const NEXT: &str = "manifest.next";

/// Hashes all that is read through it, or through a clone.
pub struct Hashed<R>(Arc<Mutex<(R, Sha256)>>);

impl<R> Clone for Hashed<R> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<R: Read> Read for Hashed<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let (source, hash) = &mut *self.0.lock().unwrap_or_else(PoisonError::into_inner);
        source.read(buffer).inspect(|&length| hash.update(&buffer[..length]))
    }
}

impl<R: Read> Hashed<R> {
    /// Wraps a reader.
    pub fn new(source: R) -> Self {
        Self(Arc::new(Mutex::new((source, Sha256::new()))))
    }

    /// Reads whatever is left, and gives the SHA-256 of it all.
    pub fn finish(mut self) -> io::Result<String> {
        io::copy(&mut self, &mut io::sink())?;
        Ok(hex(&self.0.lock().unwrap_or_else(PoisonError::into_inner).1.clone().finalize()))
    }
}

pub(super) fn hash_file(path: &Path) -> io::Result<String> {
    if !path.metadata()?.is_file() {
        return Err(io::Error::other("it is not a file"));
    }
    Hashed::new(File::open(path)?).finish()
}

/// The SHA-256 of each file in a folder, by name. Anything but a file in it is an error.
pub fn hash_folder(folder: &Path) -> io::Result<BTreeMap<String, String>> {
    let hash = |entry: fs::DirEntry| {
        Ok((entry.file_name().to_string_lossy().into_owned(), hash_file(&entry.path())?))
    };
    fs::read_dir(folder)?.map(|entry| hash(entry?)).collect()
}

/// A test's log folder, and the hashes of the files in it.
type Logs<'a> = (&'a String, &'a BTreeMap<String, String>);

pub(super) fn logs(record: &RunRecord) -> impl Iterator<Item = Logs<'_>> {
    record.tests.iter().filter_map(|test| Some((test.logs.as_ref()?, &test.evidence)))
}

/// Each file's path from the run's folder, and its hash.
pub(super) fn evidence<'a>(
    logs: impl Iterator<Item = Logs<'a>>,
) -> impl Iterator<Item = (String, &'a String)> {
    logs.flat_map(|(folder, files)| {
        files.iter().map(move |(name, hash)| (format!("{folder}/{name}"), hash))
    })
}

pub(super) fn manifest<'a>(logs: impl Iterator<Item = Logs<'a>>, bytes: &[u8]) -> String {
    let mut text = format!("{}  {RECORD}\n", sha256(bytes));
    evidence(logs).for_each(|(path, hash)| text.extend([hash, "  ", &path, "\n"]));
    text
}

/// The record's bytes, if they are just as the last [`seal`] left them.
pub(super) fn read_if_sealed(folder: &Path) -> Option<Vec<u8>> {
    let mut hash = [0; 64];
    File::open(folder.join(MANIFEST)).ok()?.read_exact(&mut hash).ok()?;
    read_file(&folder.join(RECORD), LIMIT_MIB).ok().filter(|bytes| sha256(bytes).as_bytes() == hash)
}

/// Writes the record. Wherever this is killed, the record matches one of the two manifests.
pub(super) fn seal<'a>(
    folder: &Path,
    logs: impl Iterator<Item = Logs<'a>>,
    bytes: &[u8],
) -> io::Result<()> {
    let next = folder.join(NEXT);
    if fs::read(&next).is_ok_and(|waiting| {
        hash_file(&folder.join(RECORD)).is_ok_and(|hash| waiting.starts_with(hash.as_bytes()))
    }) {
        fs::rename(&next, folder.join(MANIFEST))?;
    }
    write_atomically(&next, manifest(logs, bytes).as_bytes())?;
    write_atomically(&folder.join(RECORD), bytes)?;
    fs::rename(next, folder.join(MANIFEST))
}
