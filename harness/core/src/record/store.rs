//! A run's folder. Many processes may add to one at once, and any of them may be killed.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use serde::Deserialize;

use super::splice::Unparsed;
use super::{CardCheck, FirmwareKind, RunRecord, TestRecord, in_use, manifest, set_aside};
use crate::input::{decode_text, read_file};
use crate::{BenchError, InputError};

pub(super) const RECORD: &str = "run.json";
pub(super) const LOGS: &str = "logs";
pub(super) const LIMIT_MIB: u64 = 64;

impl RunRecord {
    /// The version that this batt-hil writes.
    pub const FORMAT_VERSION: u32 = 1;

    /// Reads the `run.json` in a run's folder.
    pub fn open(folder: &Path) -> Result<Self, InputError> {
        let path = folder.join(RECORD);
        Self::parse(&path.display().to_string(), &read_file(&path, LIMIT_MIB)?)
    }

    /// Writes a whole record and its manifest. Any other run in the folder moves to `earlier/`.
    pub fn save(&self, folder: &Path) -> Result<(), BenchError> {
        Store::new(folder, self.clone()).update(|record| record.clone_from(self))
    }

    pub(super) fn parse(origin: &str, bytes: &[u8]) -> Result<Self, InputError> {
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
}

/// Writes one run's record and manifest.
#[derive(Clone, Debug)]
pub struct Store {
    /// The run's folder.
    pub folder: PathBuf,
    /// This run's record, with no tests.
    pub header: RunRecord,
    /// The process that lasts for the whole run, if this one does not.
    pub leader: Option<u32>,
    /// Keeps other runs out of the folder for as long as it is open.
    hold: Arc<OnceLock<File>>,
}

impl Store {
    /// Touches nothing on disk. `header` is the record to begin with, if the run is new.
    pub fn new(folder: &Path, header: RunRecord) -> Self {
        Self { folder: folder.to_owned(), header, leader: None, hold: Arc::default() }
    }

    /// Makes the folder this run's, unless another run is still using it. An ended run's files move
    /// to `earlier/`, so nothing is lost. Returns whether it was not this run's already.
    pub fn begin(&self) -> Result<bool, BenchError> {
        self.locked(|| {
            let bytes = manifest::read_if_sealed(&self.folder).unwrap_or_default();
            match self.ours(&bytes) {
                Some(_) => Ok(false),
                None => self.rewrite(|_| {}).map(|((), fresh)| fresh),
            }
        })
    }

    /// The record as it stands.
    pub fn read(&self) -> Result<RunRecord, BenchError> {
        RunRecord::open(&self.folder)
            .map_err(|error| BenchError::file(&self.folder)(io::Error::other(error)))
    }

    /// The record as it stands, less its tests, which it does not parse.
    pub fn read_header(&self) -> Result<RunRecord, BenchError> {
        let bytes = read_file(&self.folder.join(RECORD), LIMIT_MIB).unwrap_or_default();
        match Unparsed::split(&bytes) {
            Some(record) => Ok(record.header),
            None => self.read().map(|record| RunRecord { tests: Vec::new(), ..record }),
        }
    }

    /// Adds an attempt at a test, or replaces what was last saved of that attempt. It is on disk
    /// when this returns.
    pub fn add(&self, test: &TestRecord) -> Result<(), BenchError> {
        self.locked(|| {
            let bytes = manifest::read_if_sealed(&self.folder).unwrap_or_default();
            match self.ours(&bytes).and_then(|record| record.with(test)) {
                Some(new) => manifest::seal(&self.folder, new.logs(), &new.bytes),
                None => self.rewrite(|record| record.put(test)).map(drop),
            }
        })
    }

    /// Records a card as it came. With `--keep-firmware`, that also names the image under test.
    pub fn check_in(&self, check: CardCheck) -> Result<(), BenchError> {
        self.update(|record| {
            let (named, held) = (&mut record.firmware.sha256, &check.tested_sha256);
            if record.firmware_kind == Some(FirmwareKind::Kept) {
                if !named.is_empty() && named != held {
                    return Err(BenchError::Wiring(format!(
                        "one run tests one image, and this card's flash (sha256 {held:.12}) differs from another's ({named:.12}): run each by itself, with --card"
                    )));
                }
                named.clone_from(held);
            }
            record.checks.push(check);
            Ok(())
        })?
    }

    /// Creates a folder for one attempt at a test, and returns its path from the run's folder.
    pub fn new_log_folder(&self, test: &str, card: Option<&str>) -> Result<String, BenchError> {
        let parent = card.map_or(LOGS.to_owned(), |card| format!("{LOGS}/{card}"));
        let create = || {
            fs::create_dir_all(self.folder.join(&parent))?;
            let name = format!("{parent}/{}", test.replace("::", "."));
            let mut candidate = name.clone();
            for attempt in 2.. {
                match fs::create_dir(self.folder.join(&candidate)) {
                    Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {
                        candidate = format!("{name}.{attempt}")
                    }
                    other => return other.map(|()| candidate),
                }
            }
            Err(io::ErrorKind::AlreadyExists.into())
        };
        create().map_err(BenchError::file(self.folder.join(&parent)))
    }

    /// Changes the record in any way. It parses every test, so use [`add`](Self::add) for those.
    pub fn update<T>(&self, change: impl FnOnce(&mut RunRecord) -> T) -> Result<T, BenchError> {
        self.locked(|| self.rewrite(change)).map(|(result, _)| result)
    }

    fn ours<'a>(&self, bytes: &'a [u8]) -> Option<Unparsed<'a>> {
        Unparsed::split(bytes).filter(|record| record.header.run_id == self.header.run_id)
    }

    /// Does some work while no other process can write to the folder.
    fn locked<T>(&self, work: impl FnOnce() -> io::Result<T>) -> Result<T, BenchError> {
        let locked = || {
            fs::create_dir_all(&self.folder)?;
            let lock = File::open(&self.folder)?;
            lock.lock()?;
            if self.hold.get().is_none() {
                _ = self.hold.set(in_use::hold(&self.folder, &self.header.run_id, self.leader)?);
            }
            work()
        };
        locked().map_err(BenchError::file(&self.folder))
    }

    /// The caller has the lock. Also returns whether the folder was not this run's already.
    fn rewrite<T>(&self, change: impl FnOnce(&mut RunRecord) -> T) -> io::Result<(T, bool)> {
        let ours =
            RunRecord::open(&self.folder).ok().filter(|record| record.run_id == self.header.run_id);
        let fresh = ours.is_none();
        if fresh {
            set_aside::set_aside(&self.folder)?;
        }
        let mut record = ours.unwrap_or_else(|| self.header.clone());
        let result = change(&mut record);
        let text = serde_json::to_string_pretty(&record)? + "\n";
        manifest::seal(&self.folder, manifest::logs(&record), text.as_bytes())?;
        Ok((result, fresh))
    }
}
