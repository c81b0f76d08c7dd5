//! A served twin's flash, kept in a file so that its card outlasts the process.

use std::path::{Path, PathBuf};

use batt_core::files::write_atomically;
use batt_core::input::read_file;
use batt_core::{BenchError, InputError};

use crate::card::chibios;

/// A raw copy of all the MCU's flash.
#[derive(Debug)]
pub struct FlashFile {
    path: PathBuf,
    /// What it held when it was opened. Empty if it did not exist.
    pub(super) contents: Vec<u8>,
}

impl FlashFile {
    /// Refuses a file of any other size, since it is going to be written over.
    pub fn open(path: &Path) -> Result<Self, InputError> {
        let contents = if path.exists() { read_file(path, 1)? } else { Vec::new() };
        let (found, wanted) = (contents.len(), chibios().chip.flash.len());
        if path.exists() && found != wanted {
            let cause = format!("has {found} bytes, and a copy of the MCU's flash has {wanted}");
            return Err(InputError::new(path.display(), cause));
        }
        Ok(Self { path: path.to_owned(), contents })
    }

    /// Whether there was no such file yet.
    pub fn is_new(&self) -> bool {
        self.contents.is_empty()
    }

    pub(super) fn save(&self, flash: &[u8]) -> Result<(), BenchError> {
        write_atomically(&self.path, flash).map_err(BenchError::file(&self.path))
    }
}
