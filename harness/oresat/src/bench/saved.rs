//! The files in which a card's own flash and gauges wait to be put back. `docs/card-care.md` lists them.

use std::path::{Path, PathBuf};
use std::{fs, io};

use batt_bench::image::{Segment, hex_segments, hex_text};
use batt_bench::profile::Chip;
use batt_core::BenchError;
use batt_core::files::write_atomically;
use batt_core::input::read_file;

use super::gauge_copy::{GaugeCopies, GaugeCopy};
use crate::card::{History, chibios};

/// Twice what the largest chip's flash takes as Intel HEX.
const LIMIT_MIB: u64 = 12;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    /// The data pages, which hold the history.
    Data,
    /// The history page alone, as raw bytes. A rig may hold one, and none is written.
    HistoryPage,
    /// All other flash.
    Firmware,
    /// What the gauges of live cells hold in RAM.
    Gauges,
}

impl Part {
    pub fn name(self) -> &'static str {
        match self {
            Self::Data | Self::HistoryPage => "history page",
            Self::Firmware => "own firmware",
            Self::Gauges => "count of charge",
        }
    }
}

/// One card's saved parts, in a rig's state folder.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Saved {
    folder: PathBuf,
    /// The MCU's unique id, or for a chip whose id is not known, the card's serial.
    card: String,
}

impl Saved {
    pub fn new(folder: &Path, card: &str) -> Self {
        Self { folder: folder.to_owned(), card: card.to_lowercase() }
    }

    fn file(&self, ending: &str) -> PathBuf {
        self.folder.join(format!("{}.{ending}", self.card))
    }

    fn path(&self, part: Part) -> PathBuf {
        self.file(["data.hex", "history", "firmware.hex", "gauges.json"][part as usize])
    }

    pub fn has(&self, part: Part) -> bool {
        self.path(part).exists()
    }

    /// Tells the operator that this part has yet to be put back, if it has.
    pub fn reminder(&self, part: Part) -> Option<String> {
        self.has(part).then(|| {
            format!(
                "the card's {} is saved in {}, and has yet to be put back: run `batt-hil doctor` before the card leaves the rig",
                part.name(),
                self.path(part).display()
            )
        })
    }

    pub fn write(&self, part: Part, pages: &Segment) -> Result<(), BenchError> {
        let path = self.path(part);
        let write = || write_atomically(&path, hex_text(pages)?.as_bytes());
        write().map_err(BenchError::file(&path))
    }

    /// `None` if nothing is waiting.
    pub fn read(&self, part: Part, chip: &Chip) -> Result<Option<Segment>, BenchError> {
        let path = self.path(part);
        if !path.exists() {
            return Ok(None);
        }
        let read = || {
            let bytes = read_file(&path, LIMIT_MIB).ok()?;
            let pages = if part == Part::HistoryPage {
                let data = Some(bytes).filter(|bytes| bytes.len() == History::BYTES)?;
                Segment { address: chibios().history?, data }
            } else {
                let [pages] = hex_segments("saved.hex", &bytes)?.ok()?.try_into().ok()?;
                pages
            };
            let ends = [pages.address.into(), pages.end()];
            let in_flash = u64::from(chip.flash.start)..=chip.flash.end.into();
            let fits =
                |end: &u64| in_flash.contains(end) && end.is_multiple_of(chip.page_size.into());
            ends.iter().all(fits).then_some(pages)
        };
        read().map(Some).ok_or_else(|| self.damaged(part))
    }

    fn damaged(&self, part: Part) -> BenchError {
        let damaged = format!(
            "this copy of the card's {} is damaged: move it away to go on without it",
            part.name()
        );
        BenchError::file(self.path(part))(io::Error::other(damaged))
    }

    pub(super) fn write_gauges(&self, copies: &GaugeCopies) -> Result<(), BenchError> {
        let path = self.path(Part::Gauges);
        let write = || write_atomically(&path, &serde_json::to_vec_pretty(copies)?);
        write().map_err(BenchError::file(&path))
    }

    /// `None` if nothing is waiting.
    pub(super) fn read_gauges(&self) -> Result<Option<GaugeCopies>, BenchError> {
        if !self.has(Part::Gauges) {
            return Ok(None);
        }
        let bytes = read_file(&self.path(Part::Gauges), 1).ok();
        let copies = bytes.and_then(|bytes| serde_json::from_slice::<GaugeCopies>(&bytes).ok());
        let whole = copies.filter(|copies| copies.iter().flatten().all(GaugeCopy::is_whole));
        whole.map(Some).ok_or_else(|| self.damaged(Part::Gauges))
    }

    pub fn remove(&self, part: Part) -> Result<(), BenchError> {
        fs::remove_file(self.path(part)).map_err(BenchError::file(self.path(part)))
    }

    /// Keeps the saved firmware under another name, where it will never be put back.
    pub fn retire_firmware(&self) -> Result<PathBuf, BenchError> {
        let time = jiff::Timestamp::now().strftime("%Y%m%dT%H%M%SZ");
        let (from, to) = (self.path(Part::Firmware), self.file(&format!("replaced-{time}.hex")));
        fs::rename(&from, &to).map_err(BenchError::file(from)).map(|()| to)
    }

    /// The hash of the tool image's first page, once that image is wholly on the card.
    pub fn tool(&self) -> Option<String> {
        String::from_utf8(read_file(&self.file("tool"), 1).ok()?).ok()
    }

    pub fn set_tool(&self, hash: Option<&str>) -> Result<(), BenchError> {
        let path = self.file("tool");
        match hash {
            Some(hash) => write_atomically(&path, hash.as_bytes()),
            None if path.exists() => fs::remove_file(&path),
            None => Ok(()),
        }
        .map_err(BenchError::file(path))
    }
}
