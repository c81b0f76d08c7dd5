//! One reader for every format.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use batt_core::InputError;

use super::formats::{Binary, Entry};
use super::lines::Lines;
use super::seen::Seen;
use super::source::{self, Opened};
use super::text::Text;
use super::{Logged, Tally};

/// A file in which this many lines come before any that can be read is not a log.
const PATIENCE: u64 = 200;

enum Format {
    Text(Box<(Lines, Text)>),
    Binary(Box<dyn Binary>),
    Ended,
}

/// Reads each format of `docs/logs.md` and our own recordings, gzipped or not, in fixed memory. It goes
/// by the contents, never the name.
///
/// What cannot be read is counted in the [`tally`](Self::tally) and passed over. Only a file that is
/// no log at all, or cannot be read from, is an error.
pub struct LogReader {
    origin: String,
    format: Format,
    seen: Seen,
}

impl LogReader {
    /// Opens a file, or for `-`, standard input.
    pub fn open(path: &Path) -> Result<Self, InputError> {
        Self::source(path).and_then(|(origin, source)| Self::new(&origin, source))
    }

    /// What to call a path in errors, and its bytes.
    pub fn source(path: &Path) -> Result<(String, Box<dyn Read + Send>), InputError> {
        if path == Path::new("-") {
            return Ok(("standard input".into(), Box::new(io::stdin())));
        }
        let file = File::open(path)
            .map_err(|cause| InputError::new(path.display(), format!("cannot be read: {cause}")))?;
        Ok((path.display().to_string(), Box::new(file)))
    }

    /// Reads from anywhere. `origin` names it in errors.
    pub fn new(origin: &str, source: Box<dyn Read + Send>) -> Result<Self, InputError> {
        let format = match source::open(source) {
            Ok(Opened::Text(lines)) => Format::Text(Box::new((lines, Text::default()))),
            Ok(Opened::Binary(binary)) => Format::Binary(binary),
            Ok(Opened::Foreign(advice)) => return Err(InputError::new(origin, advice)),
            Err(cause) => return Err(InputError::new(origin, format!("cannot be read: {cause}"))),
        };
        let mut seen = Seen::default();
        seen.understood = matches!(format, Format::Binary(_));
        Ok(Self { origin: origin.to_owned(), format, seen })
    }

    /// What the log is called in errors.
    pub fn origin(&self) -> &str {
        &self.origin
    }

    /// What has been read so far.
    pub fn tally(&self) -> &Tally {
        &self.seen.tally
    }

    /// Counts the radio frame just read as cut off by the end of the file, which its contents showed.
    pub fn count_as_cut_off(&mut self) {
        let tally = &mut self.seen.tally;
        (tally.radio, tally.last_line_cut) = (tally.radio.saturating_sub(1), true);
    }

    /// The next thing in the log, or `None` at its end.
    #[inline]
    pub fn read(&mut self) -> Result<Option<Logged>, InputError> {
        let seen = &mut self.seen;
        let ending = loop {
            match &mut self.format {
                Format::Ended => return Ok(None),
                Format::Binary(binary) => match binary.read() {
                    Ok(Some(Entry::Frame(time, bus, frame))) => {
                        return Ok(Some(seen.frame(time, &bus.to_le_bytes(), frame)));
                    }
                    Ok(Some(Entry::Radio { time, bytes, is_open })) => {
                        return Ok(Some(seen.radio(time, bytes, is_open)));
                    }
                    Ok(Some(Entry::Unreadable(place))) => seen.unreadable(|| place),
                    other => break other.map(drop),
                },
                Format::Text(both) => {
                    let (lines, text) = &mut **both;
                    match lines.advance() {
                        Ok(true) => {}
                        other => break other.map(drop),
                    }
                    match text.line(lines, seen) {
                        Ok(None) if seen.understood || seen.tally.unreadable < PATIENCE => {}
                        Ok(None) => break Ok(()),
                        Ok(logged) => return Ok(logged),
                        Err(cause) => {
                            let error = InputError::new(&self.origin, cause);
                            return Err(error.at_line(lines.number as usize));
                        }
                    }
                }
            }
        };
        self.end(ending).map(|()| None)
    }

    /// A log that was cut off, as by a crash, is good up to there.
    #[cold]
    fn end(&mut self, ending: io::Result<()>) -> Result<(), InputError> {
        let foreign = match std::mem::replace(&mut self.format, Format::Ended) {
            Format::Text(both) => both.1.foreign.filter(|_| !self.seen.understood),
            Format::Binary(binary) => binary.refusal(),
            Format::Ended => None,
        };
        let error = |cause: String| Err(InputError::new(&self.origin, cause));
        match (ending, &self.seen.tally.first_unreadable) {
            _ if let Some(advice) = foreign => error(advice),
            (Err(cause), _) if !self.seen.understood || cause.raw_os_error().is_some() => {
                error(format!("cannot be read: {cause}"))
            }
            (Err(cause), _) => {
                let why = if cause.kind() == io::ErrorKind::UnexpectedEof {
                    "it is cut off".into()
                } else {
                    cause.to_string()
                };
                self.seen.unreadable(|| format!("the rest of the file: {why}"));
                Ok(())
            }
            _ if self.seen.understood => Ok(()),
            (_, Some(first)) => error(format!(
                "is not a candump, ASC, BLF, TRC, CSV, pcap or radio log: nothing in it can be read, from {first}"
            )),
            (_, None) => error("is empty".into()),
        }
    }
}
