//! A test's CAN log, fixture trace and console log.

use std::fmt::{self, Display};
use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use batt_can::Frame;
use batt_core::{BenchError, printable};

struct Log {
    path: PathBuf,
    file: BufWriter<File>,
}

/// With no folder, nothing is kept.
#[derive(Default)]
pub struct Logs {
    /// CAN, fixture and console.
    files: Vec<Log>,
    folder: Option<PathBuf>,
    interface: String,
    pub epoch: Duration,
    flushed: Option<Instant>,
}

impl Logs {
    pub fn create(folder: &Path, interface: &str) -> Result<Self, BenchError> {
        let create = |name| {
            let path = folder.join(name);
            Ok(Log {
                file: BufWriter::new(File::create(&path).map_err(BenchError::file(&path))?),
                path,
            })
        };
        let files = ["can.log", "fixture.log", "console.log"]
            .into_iter()
            .map(create)
            .collect::<Result<_, BenchError>>()?;
        Ok(Self {
            files,
            folder: Some(folder.to_owned()),
            interface: interface.to_owned(),
            ..Self::default()
        })
    }

    /// Adds a file of its own to the folder.
    pub fn write_whole(&self, name: &str, contents: &[u8]) -> Result<(), BenchError> {
        let Some(path) = self.folder.as_ref().map(|folder| folder.join(name)) else {
            return Ok(());
        };
        std::fs::write(&path, contents).map_err(BenchError::file(&path))
    }

    fn write(files: &mut [Log], index: usize, text: fmt::Arguments<'_>) -> Result<(), BenchError> {
        let Some(log) = files.get_mut(index) else { return Ok(()) };
        log.file
            .write_fmt(text)
            .map_err(|source| BenchError::File { path: log.path.clone(), source })
    }

    fn stamp(&self, time: Duration) -> impl Display + use<> {
        let time = self.epoch + time;
        fmt::from_fn(move |f| write!(f, "({:010}.{:06})", time.as_secs(), time.subsec_micros()))
    }

    pub fn can(&mut self, time: Duration, frame: Frame) -> Result<(), BenchError> {
        let stamp = self.stamp(time);
        Self::write(&mut self.files, 0, format_args!("{stamp} {} {frame}\n", self.interface))
    }

    pub fn fixture(&mut self, time: Duration, line: &str) -> Result<(), BenchError> {
        let stamp = self.stamp(time);
        Self::write(&mut self.files, 1, format_args!("{stamp} {}\n", printable(line)))
    }

    pub fn console(&mut self, bytes: &[u8]) -> Result<(), BenchError> {
        bytes.iter().try_for_each(|&byte| match byte {
            b'\r' => Ok(()),
            b'\n' | b'\t' | b' '..=b'~' => {
                Self::write(&mut self.files, 2, format_args!("{}", char::from(byte)))
            }
            _ => Self::write(&mut self.files, 2, format_args!("\\x{byte:02x}")),
        })
    }

    /// Keeps the files at most a moment behind, so that a killed run leaves its logs. This is wall
    /// time, because virtual time would make it a thousand times as often.
    pub fn flush_if_stale(&mut self) -> Result<(), BenchError> {
        if self.flushed.is_some_and(|flushed| flushed.elapsed() < Duration::from_millis(150)) {
            return Ok(());
        }
        self.flushed = Some(Instant::now());
        self.flush()
    }

    pub fn flush(&mut self) -> Result<(), BenchError> {
        self.files
            .iter_mut()
            .try_for_each(|log| log.file.flush().map_err(BenchError::file(&log.path)))
    }
}
