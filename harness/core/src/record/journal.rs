//! Tests that wait to go into a large record.
//!
//! `run.json` can only be written whole. To do that for each test would make a run's cost grow with
//! the square of its length, so a test may be appended here and folded in later, with others.

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::fs::{FileExt, OpenOptionsExt};
use std::path::Path;
use std::time::Duration;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::{LIMIT_MIB, RECORD, RunRecord, TestRecord};
use crate::InputError;
use crate::files::sha256;
use crate::input::read_file;

/// Its name in the run's folder.
pub const JOURNAL: &str = "run.journal";
const MIB: u64 = 1 << 20;

/// A line holds the SHA-256 of one of these as JSON, a space, and the JSON.
#[derive(Serialize, Deserialize)]
struct Entry {
    run_id: String,
    saved: Timestamp,
    test: TestRecord,
}

/// Whether the record is over 1 MiB, and was written less than a second ago for each MiB. That keeps
/// the rewriting to a small, fixed share of the run's time.
pub(super) fn record_can_wait(folder: &Path) -> bool {
    folder.join(RECORD).metadata().is_ok_and(|record| {
        let rest = Duration::from_secs_f64(record.len() as f64 / MIB as f64);
        let age = record.modified().ok().and_then(|written| written.elapsed().ok());
        record.len() > MIB && age.is_some_and(|age| age < rest)
    })
}

pub(super) fn exists(folder: &Path) -> bool {
    folder.join(JOURNAL).exists()
}

/// The bytes up to the last line end. What follows it is a write that a kill cut short.
fn whole_lines(bytes: &[u8]) -> &[u8] {
    &bytes[..memchr::memrchr(b'\n', bytes).map_or(0, |end| end + 1)]
}

/// The test is on disk when this returns. The caller has the folder's lock.
pub(super) fn append(folder: &Path, run_id: &str, test: &TestRecord) -> io::Result<()> {
    let path = folder.join(JOURNAL);
    let mut options = File::options();
    options.read(true).append(true).create(true).custom_flags(libc::O_NOFOLLOW);
    let mut file = options.open(&path)?;
    match file.metadata()?.len().checked_sub(1) {
        None => File::open(folder)?.sync_all()?,
        Some(last) => {
            let mut byte = [0];
            file.read_exact_at(&mut byte, last)?;
            if byte != *b"\n" {
                file.set_len(whole_lines(&fs::read(&path)?).len() as u64)?;
            }
        }
    }
    let entry = Entry { run_id: run_id.to_owned(), saved: Timestamp::now(), test: test.clone() };
    let json = serde_json::to_string(&entry)?;
    file.write_all(format!("{} {json}\n", sha256(json.as_bytes())).as_bytes())?;
    file.sync_data()
}

/// Adds the waiting tests to the record, and returns whether there were any.
pub(super) fn replay(folder: &Path, record: &mut RunRecord) -> Result<bool, InputError> {
    if !exists(folder) {
        return Ok(false);
    }
    let path = folder.join(JOURNAL);
    let bytes = read_file(&path, LIMIT_MIB)?;
    let mut tests = Vec::new();
    for (index, line) in whole_lines(&bytes).split_inclusive(|&byte| byte == b'\n').enumerate() {
        let refuse = |cause: &str| InputError::new(path.display(), cause).at_line(index + 1);
        let entry = parse(line.trim_ascii_end())
            .ok_or_else(|| refuse("does not match its hash: it has changed since the run"))?;
        if entry.run_id != record.run_id {
            return Err(refuse("belongs to another run than run.json does"));
        }
        tests.push((entry.saved, entry.test));
    }
    let any = !tests.is_empty();
    record.put_all(tests);
    Ok(any)
}

fn parse(line: &[u8]) -> Option<Entry> {
    let (hash, json) = str::from_utf8(line).ok()?.split_once(' ')?;
    serde_json::from_str(json).ok().filter(|_| sha256(json.as_bytes()) == hash)
}

/// For when the record holds all of it.
pub(super) fn remove(folder: &Path) -> io::Result<()> {
    match fs::remove_file(folder.join(JOURNAL)) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
        other => other,
    }
}
