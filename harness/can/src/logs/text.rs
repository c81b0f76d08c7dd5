//! Telling the text formats apart, and giving each line to its parser.

use batt_core::printable;

use super::Logged;
use super::formats::asc::Asc;
use super::formats::csv::Csv;
use super::formats::trc::Trc;
use super::formats::{Parsed, candump, foreign, hex_lines};
use super::lines::Lines;
use super::recorder::{FORMAT_VERSION, HEADING};
use super::seen::Seen;

const ESCAPE: u8 = 0x1B;
const NO_ROWS: &str = "has the heading of SavvyCAN's or python-can's CSV, but no row that can be read: use the file as the logger wrote it";

#[derive(Default)]
enum Format {
    #[default]
    Unknown,
    Candump,
    Asc(Asc),
    Trc(Trc),
    Csv(Csv),
    HexLines,
}

#[derive(Default)]
pub(super) struct Text {
    format: Format,
    /// What to say if no frame is found: what the file looks like, and what to do about it.
    pub foreign: Option<String>,
    /// A line before the format was known may have been a damaged frame, and not just a title.
    has_lost_start: bool,
}

/// What came of a line. `None` in its place is a line that could not be read.
type Taken = Option<Option<Logged>>;

fn quoted(line: &[u8]) -> String {
    format!("`{}`", printable(&String::from_utf8_lossy(&line[..line.len().min(60)])))
}

/// Without the codes that colour a terminal, such as `ESC [ 34 m`.
fn without_colour(line: &[u8]) -> Vec<u8> {
    let mut parts = line.split(|&byte| byte == ESCAPE);
    let mut plain = parts.next().unwrap_or_default().to_vec();
    for part in parts {
        let end = part.iter().position(u8::is_ascii_alphabetic).filter(|_| part[0] == b'[');
        plain.extend(&part[end.map_or(0, |end| end + 1)..]);
    }
    plain
}

impl Text {
    /// Takes the present line. An error makes the whole file unreadable.
    #[inline]
    pub fn line(&mut self, lines: &Lines, seen: &mut Seen) -> Result<Option<Logged>, String> {
        let line = lines.line();
        if matches!(self.format, Format::Candump)
            && let Some((time, bus, frame)) = candump::parse_usual(line)
            && !lines.is_too_long
        {
            seen.tally.last_frame_open = lines.is_open;
            return Ok(Some(seen.frame(Some(time), bus, frame)));
        }
        self.any_line(line, lines, seen)
    }

    fn any_line(
        &mut self,
        line: &[u8],
        lines: &Lines,
        seen: &mut Seen,
    ) -> Result<Option<Logged>, String> {
        if !seen.understood && self.foreign.is_none() {
            self.foreign = foreign::by_line(line, seen.tally.unreadable == 0);
        }
        let taken = match line {
            _ if lines.is_too_long => None,
            _ if line.contains(&ESCAPE) => {
                self.parse(without_colour(line).trim_ascii(), lines, seen)?
            }
            _ => self.parse(line, lines, seen)?,
        };
        if taken.is_none() && lines.is_open && !lines.is_too_long && seen.understood {
            seen.tally.last_line_cut = true;
        } else if taken.is_none() {
            self.has_lost_start |= !hex_lines::is_words(line) || candump::parse(line).is_some();
            seen.unreadable(|| format!("line {}: {}", lines.number, quoted(line)));
        }
        Ok(taken.flatten())
    }

    fn recognise(&mut self, line: &[u8], seen: &mut Seen) {
        self.format = match line {
            _ if let Some(csv) = Csv::from_header(line) => Format::Csv(csv),
            // A spreadsheet's empty row has nothing but separators.
            [b';', rest @ ..] if rest.first() != Some(&b';') => Format::Trc(Trc::default()),
            _ if Asc::is_header(line) => Format::Asc(Asc::default()),
            _ if candump::parse(line).is_some() => Format::Candump,
            _ if self.foreign.is_none() && hex_lines::starts(line) => Format::HexLines,
            _ => return,
        };
        if matches!(self.format, Format::Csv(_)) {
            self.foreign = Some(NO_ROWS.into());
        }
        if matches!(self.format, Format::Csv(_) | Format::HexLines) && !self.has_lost_start {
            (seen.tally.unreadable, seen.tally.first_unreadable) = (0, None);
        }
    }

    fn parse(&mut self, line: &[u8], lines: &Lines, seen: &mut Seen) -> Result<Taken, String> {
        if matches!(self.format, Format::Unknown) && !line.starts_with(b"#") {
            self.recognise(line, seen);
        }
        let parsed = match (line, &mut self.format) {
            ([], _) => Some(Parsed::Other),
            ([b'#', b'(', rest @ ..], _) => return Ok(recorded(rest).map(Some)),
            ([b'#', ..], _) => {
                seen.understood |= is_recording(line)?;
                Some(Parsed::Other)
            }
            ([b';', ..], Format::Trc(trc)) => {
                seen.understood |= line.starts_with(b";$");
                trc.header(line).map(|()| Some(Parsed::Other))?
            }
            (_, Format::Trc(trc)) => trc.parse(line),
            (_, Format::Asc(asc)) => asc.parse(line),
            (_, Format::Csv(csv)) => csv.parse(line, lines.is_open)?,
            (_, Format::HexLines) => hex_lines::parse(line),
            (_, Format::Candump | Format::Unknown) => candump::parse(line),
        };
        let warn = |seen: &mut Seen, what: &str| {
            let warning = || format!("the date on line {} cannot be read, {what}", lines.number);
            seen.tally.warning.get_or_insert_with(warning);
        };
        Ok(parsed.map(|parsed| match parsed {
            Parsed::Frame(time, bus, frame) => {
                seen.tally.last_frame_open = lines.is_open;
                Some(seen.frame(time, bus, frame))
            }
            Parsed::Radio { time, has_bad_date, bytes } => {
                if has_bad_date {
                    warn(seen, "and is not used: write it in the form 2022-05-01 09:12:36");
                }
                Some(seen.radio(time, bytes, lines.is_open))
            }
            Parsed::BadDate => {
                warn(seen, &format!("so times may count from zero: {}", quoted(line)));
                None
            }
            Parsed::Other => None,
        }))
    }
}

/// Whether a comment is a recording's first line.
fn is_recording(line: &[u8]) -> Result<bool, String> {
    match String::from_utf8_lossy(line).to_lowercase().strip_prefix(HEADING).map(str::trim) {
        Some(version) if version.parse() != Ok(FORMAT_VERSION) => Err(format!(
            "this recording has format {version}, and this batt-hil reads format {FORMAT_VERSION}: upgrade it"
        )),
        version => Ok(version.is_some()),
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
