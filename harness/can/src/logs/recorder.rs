//! Writing a recording: a candump log, with everything that is not a frame in its comments.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::time::{Duration, Instant};

use super::{Item, Time};

pub(super) const HEADING: &str = "# batt-hil recording, format ";
pub(super) const FORMAT_VERSION: u32 = 1;
const LONGEST_UNWRITTEN: Duration = Duration::from_millis(200);

/// Writes as it goes, so a crash loses at most the last moment.
#[derive(Debug)]
pub struct Recorder {
    file: BufWriter<File>,
    flushed: Instant,
}

impl Recorder {
    /// Refuses to write over a file.
    pub fn create(path: &Path) -> io::Result<Self> {
        path.parent().map_or(Ok(()), std::fs::create_dir_all)?;
        let mut file = BufWriter::with_capacity(64 * 1024, File::create_new(path)?);
        writeln!(file, "{HEADING}{FORMAT_VERSION}")?;
        Ok(Self { file, flushed: Instant::now() })
    }

    /// Adds an item. What the operator typed is written out at once.
    pub fn write(&mut self, time: Time, item: &Item) -> io::Result<()> {
        match item {
            Item::Tick => {}
            // A tick or a reading comes soon enough to look at the clock.
            Item::Frame(bus, frame) => return writeln!(self.file, "({time}) can{bus} {frame}"),
            Item::Radio(bytes) => {
                let hex: String = bytes.iter().map(|byte| format!("{byte:02X}")).collect();
                writeln!(self.file, "({time}) {hex}")?
            }
            _ => writeln!(self.file, "#({time}) {}", serde_json::to_string(item)?)?,
        }
        if matches!(item, Item::Note(_) | Item::Command(_))
            || self.flushed.elapsed() >= LONGEST_UNWRITTEN
        {
            self.flush()?;
        }
        Ok(())
    }

    /// Writes out all that is waiting.
    pub fn flush(&mut self) -> io::Result<()> {
        self.flushed = Instant::now();
        self.file.flush()
    }
}
