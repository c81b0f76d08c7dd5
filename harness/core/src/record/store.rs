//! A run's folder. Many processes may add to one at once, and any of them may be killed.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use super::splice::{self, Unparsed};
use super::{
    CardCheck, FirmwareKind, LOGS, RECORD, RunRecord, TestRecord, in_use, journal, manifest,
    set_aside,
};
use crate::BenchError;

impl RunRecord {
    /// Writes a whole record and its manifest. Any other run in the folder moves to `earlier/`.
    pub fn save(&self, folder: &Path) -> Result<(), BenchError> {
        Store::new(folder, self.clone()).update(|record| record.clone_from(self))
    }
}

/// A process's share in a run's folder. The last to give its share up folds the journal in.
#[derive(Debug)]
struct Hold {
    folder: PathBuf,
    /// Keeps other runs out of the folder for as long as it is open.
    in_use: File,
}

impl Hold {
    fn leave(&self) -> io::Result<()> {
        let _lock = lock(&self.folder)?;
        self.in_use.unlock()?;
        if journal::exists(&self.folder) && self.in_use.try_lock().is_ok() {
            let written = RunRecord::open(&self.folder)
                .map_err(io::Error::other)
                .and_then(|record| write(&self.folder, &record));
            return self.in_use.unlock().and(written);
        }
        Ok(())
    }
}

impl Drop for Hold {
    fn drop(&mut self) {
        // If this fails the journal stays, and whatever opens the record reads that too.
        _ = self.leave();
    }
}

/// No other process writes to the folder until this is dropped.
fn lock(folder: &Path) -> io::Result<File> {
    let lock = File::open(folder)?;
    lock.lock().map(|()| lock)
}

/// `record` holds all that the journal does. The caller has the lock.
fn write(folder: &Path, record: &RunRecord) -> io::Result<()> {
    manifest::seal(folder, manifest::logs(record), record.to_text()?.as_bytes())?;
    journal::remove(folder)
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
    hold: Arc<OnceLock<Hold>>,
}

impl Store {
    /// Touches nothing on disk. `header` is the record to begin with, if the run is new.
    pub fn new(folder: &Path, header: RunRecord) -> Self {
        Self { folder: folder.to_owned(), header, leader: None, hold: Arc::default() }
    }

    /// Makes the folder this run's, unless another run is still using it. An ended run's files move
    /// to `earlier/`, so nothing is lost. Returns whether it was not this run's already.
    pub fn begin(&self) -> Result<bool, BenchError> {
        self.locked(|| match self.is_ours() {
            true => Ok(false),
            false => self.rewrite(|_| {}).map(|((), fresh)| fresh),
        })
    }

    /// The record as it stands.
    pub fn read(&self) -> Result<RunRecord, BenchError> {
        RunRecord::open(&self.folder)
            .map_err(|error| BenchError::file(&self.folder)(io::Error::other(error)))
    }

    /// The record less its tests, which it does not read. What adding a test changes there may be
    /// some seconds behind.
    pub fn read_header(&self) -> Result<RunRecord, BenchError> {
        match splice::read_header(&self.folder.join(RECORD)) {
            Some(header) => Ok(header),
            None => self.read().map(|record| RunRecord { tests: Vec::new(), ..record }),
        }
    }

    /// Adds an attempt at a test, or replaces what was last saved of that attempt. It is on disk
    /// when this returns.
    pub fn add(&self, test: &TestRecord) -> Result<(), BenchError> {
        self.locked(|| {
            let can_wait = journal::record_can_wait(&self.folder);
            if (can_wait || journal::exists(&self.folder)) && self.is_ours() {
                // Even a test that goes in at once is appended first. A journal that outlives a kill
                // then holds nothing older than the record does.
                journal::append(&self.folder, &self.header.run_id, test)?;
                return if can_wait { Ok(()) } else { self.rewrite(|_| {}).map(drop) };
            }
            let bytes = manifest::read_if_sealed(&self.folder).unwrap_or_default();
            let ours =
                Unparsed::split(&bytes).filter(|old| old.header.run_id == self.header.run_id);
            match ours.and_then(|record| record.with(test)) {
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

    fn is_ours(&self) -> bool {
        splice::read_header(&self.folder.join(RECORD))
            .is_some_and(|header| header.run_id == self.header.run_id)
    }

    /// Does some work while no other process can write to the folder.
    fn locked<T>(&self, work: impl FnOnce() -> io::Result<T>) -> Result<T, BenchError> {
        let locked = || {
            fs::create_dir_all(&self.folder)?;
            let _lock = lock(&self.folder)?;
            if self.hold.get().is_none() {
                let in_use = in_use::hold(&self.folder, &self.header.run_id, self.leader)?;
                self.hold.get_or_init(|| Hold { folder: self.folder.clone(), in_use });
            }
            work()
        };
        locked().map_err(BenchError::file(&self.folder))
    }

    /// The caller has the lock. Also returns whether the folder was not this run's already.
    fn rewrite<T>(&self, change: impl FnOnce(&mut RunRecord) -> T) -> io::Result<(T, bool)> {
        let found = RunRecord::read(&self.folder).ok().map(|(record, _)| record);
        let ours = found.filter(|record| record.run_id == self.header.run_id);
        let fresh = ours.is_none();
        if fresh {
            set_aside::set_aside(&self.folder)?;
        }
        let mut record = ours.unwrap_or_else(|| self.header.clone());
        journal::replay(&self.folder, &mut record).map_err(io::Error::other)?;
        let result = change(&mut record);
        write(&self.folder, &record).map(|()| (result, fresh))
    }
}
