//! Telling the formats apart, and keeping count of what cannot be used.

use std::fs::File;
use std::io::{self, BufReader, Cursor, Read};
use std::path::Path;

use batt_core::{InputError, printable};

use super::formats::asc::Asc;
use super::formats::blf::{Blf, Entry};
use super::formats::trc::Trc;
use super::formats::{Parsed, blf, candump};
use super::lines::Lines;
use super::recorder::{FORMAT_VERSION, HEADING};
use super::{Item, Logged, Tally, Time};
use crate::{Frame, FrameKind};

use encoding_rs::{UTF_16BE, UTF_16LE};

const BUFFER: usize = 128 * 1024;
const MOST_BUSES: usize = 32;
/// A file in which this many lines come before any that can be read is not a log.
const PATIENCE: u64 = 200;

enum Text {
    Unknown,
    Candump,
    Asc(Asc),
    Trc(Trc),
}

enum Format {
    Text(Lines, Text),
    Blf(Box<Blf>),
    Ended,
}

/// Reads candump's log and screen forms, Vector ASC and BLF, PCAN TRC and our own recordings, gzipped
/// or not, in fixed memory. It goes by the contents, never the name.
///
/// What cannot be read is counted in the [`tally`](Self::tally) and passed over. Only a file that is
/// no log at all, or cannot be read from, is an error.
pub struct LogReader {
    origin: String,
    format: Format,
    seen: Seen,
}

#[derive(Default)]
struct Seen {
    tally: Tally,
    buses: Vec<Vec<u8>>,
    latest: Option<Time>,
    understood: bool,
}

/// The first bytes, and a reader that still begins with them.
fn peek(mut source: Box<dyn Read + Send>) -> io::Result<(Vec<u8>, Box<dyn Read + Send>)> {
    let mut start = Vec::new();
    source.by_ref().take(4).read_to_end(&mut start)?;
    Ok((start.clone(), Box::new(Cursor::new(start).chain(source))))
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
        let open = || {
            let (mut start, mut source) = peek(source)?;
            if start.starts_with(b"\x1F\x8B") {
                (start, source) = peek(Box::new(flate2::read::MultiGzDecoder::new(source)))?;
            }
            let wide = match start[..] {
                _ if start == blf::MAGIC => {
                    return Ok(Format::Blf(Box::new(Blf::open(Box::new(BufReader::new(source)))?)));
                }
                [0xFF, 0xFE, 0, 0] | [0, 0, 0xFE, 0xFF] => {
                    return Err(io::Error::other("it is UTF-32, so save it as UTF-8"));
                }
                [0xFF, 0xFE, ..] | [1..=255, 0, ..] => Some(UTF_16LE),
                [0xFE, 0xFF, ..] | [0, 1..=255, ..] => Some(UTF_16BE),
                _ => None,
            };
            if wide.is_some() {
                source = Box::new(
                    encoding_rs_io::DecodeReaderBytesBuilder::new().encoding(wide).build(source),
                );
            }
            Ok(Format::Text(
                Lines::new(Box::new(BufReader::with_capacity(BUFFER, source))),
                Text::Unknown,
            ))
        };
        let format =
            open().map_err(|cause| InputError::new(origin, format!("cannot be read: {cause}")))?;
        let seen = Seen { understood: matches!(format, Format::Blf(_)), ..Seen::default() };
        Ok(Self { origin: origin.to_owned(), format, seen })
    }

    /// What has been read so far.
    pub fn tally(&self) -> &Tally {
        &self.seen.tally
    }

    /// The next thing in the log, or `None` at its end.
    #[inline]
    pub fn read(&mut self) -> Result<Option<Logged>, InputError> {
        let ending = loop {
            match &mut self.format {
                Format::Ended => return Ok(None),
                Format::Blf(blf) => match blf.read() {
                    Ok(Some(Entry::Frame(time, channel, frame))) => {
                        return Ok(Some(self.seen.frame(Some(time), &[channel], frame)));
                    }
                    Ok(Some(Entry::Unreadable(place))) => self.seen.unreadable(|| place),
                    other => break other.map(drop),
                },
                Format::Text(lines, text) => match lines.advance() {
                    Ok(true) => match self.seen.line(lines, text) {
                        Ok(None)
                            if self.seen.understood || self.seen.tally.unreadable < PATIENCE => {}
                        Ok(None) => break Ok(()),
                        Ok(logged) => return Ok(logged),
                        Err(cause) => {
                            return Err(
                                InputError::new(&self.origin, cause).at_line(lines.number as usize)
                            );
                        }
                    },
                    other => break other.map(drop),
                },
            }
        };
        self.end(ending).map(|()| None)
    }

    /// A log that was cut off, as by a crash, is good up to there.
    #[cold]
    fn end(&mut self, ending: io::Result<()>) -> Result<(), InputError> {
        self.format = Format::Ended;
        let error = |cause: String| Err(InputError::new(&self.origin, cause));
        match (ending, &self.seen.tally.first_unreadable) {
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
                "is not a candump, ASC, BLF or TRC log: nothing in it can be read, from {first}"
            )),
            (_, None) => error("is empty".into()),
        }
    }
}

impl Seen {
    #[cold]
    fn unreadable(&mut self, describe: impl FnOnce() -> String) {
        self.tally.unreadable += 1;
        self.tally.first_unreadable.get_or_insert_with(describe);
    }

    #[inline]
    fn frame(&mut self, time: Option<Time>, bus: &[u8], frame: Frame) -> Logged {
        self.understood = true;
        self.tally.count(&frame);
        self.tally.backwards +=
            u64::from(time.zip(self.latest).is_some_and(|(time, latest)| latest.since(time) > 1.0));
        self.latest = time;
        // Error frames do not always name their bus, and past the limit all buses count as one more.
        let known = self.buses.iter().position(|name| name == bus);
        if known.is_none() && frame.kind == FrameKind::Data && self.buses.len() < MOST_BUSES {
            self.buses.push(bus.to_vec());
            return Logged { time, item: Item::Frame(self.buses.len() as u8 - 1, frame) };
        }
        Logged { time, item: Item::Frame(known.unwrap_or(MOST_BUSES) as u8, frame) }
    }

    #[inline]
    fn line(&mut self, lines: &Lines, text: &mut Text) -> Result<Option<Logged>, String> {
        let line = lines.line();
        if matches!(text, Text::Unknown) {
            match line {
                [b';', ..] => *text = Text::Trc(Trc::default()),
                _ if Asc::is_header(line) => *text = Text::Asc(Asc::default()),
                _ if candump::parse(line).is_some() => *text = Text::Candump,
                _ => {}
            }
        }
        let parsed = match (line, text) {
            _ if lines.is_too_long() => None,
            ([], _) => Some(Parsed::Other),
            ([b'#', b'(', ..], _) => match recorded(&line[2..]) {
                Some(logged) => return Ok(Some(logged)),
                None => None,
            },
            ([b'#', ..], _) => self.heading(line)?,
            ([b';', ..], Text::Trc(trc)) => {
                self.understood |= line.starts_with(b";$");
                trc.header(line).map(|()| Some(Parsed::Other))?
            }
            (_, Text::Trc(trc)) => trc.parse(line),
            (_, Text::Asc(asc)) => asc.parse(line),
            (_, Text::Candump | Text::Unknown) => candump::parse(line),
        };
        match parsed {
            Some(Parsed::Frame(time, bus, frame)) => {
                self.tally.last_frame_open = lines.cut;
                return Ok(Some(self.frame(time, bus, frame)));
            }
            Some(Parsed::Other) => {}
            None if lines.cut && !lines.is_too_long() && self.understood => {
                self.tally.last_line_cut = true
            }
            None => self.unreadable(|| {
                format!(
                    "line {}: `{}`",
                    lines.number,
                    printable(&String::from_utf8_lossy(&line[..line.len().min(60)]))
                )
            }),
        }
        Ok(None)
    }

    /// Any comment but a recording's first line is passed over.
    fn heading<'a>(&mut self, line: &[u8]) -> Result<Option<Parsed<'a>>, String> {
        if let Some(version) = String::from_utf8_lossy(line).to_lowercase().strip_prefix(HEADING) {
            if version.trim().parse() != Ok(FORMAT_VERSION) {
                return Err(format!(
                    "this recording has format {}, and this batt-hil reads format {FORMAT_VERSION}: upgrade it",
                    version.trim()
                ));
            }
            self.understood = true;
        }
        Ok(Some(Parsed::Other))
    }
}

/// `TIME) JSON`
fn recorded(line: &[u8]) -> Option<Logged> {
    let end = memchr::memchr(b')', line)?;
    Some(Logged {
        time: Some(candump::stamp(&line[..end])?),
        item: serde_json::from_slice(&line[end + 1..]).ok()?,
    })
}
