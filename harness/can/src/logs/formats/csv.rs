//! The CSV of SavvyCAN (its GVRET form) and of python-can, as written or as a spreadsheet saved it.

use base64::Engine;

use super::entry::Parsed;
use super::fields::{empty, identified, is, number, signed};
use crate::logs::Time;
use crate::{Frame, FrameKind};

const SEPARATORS: &[u8] = b",;\t|";
const MOST_COLUMNS: usize = 128;
const ROUNDED: &str =
    "a spreadsheet has rounded the time stamps, so use the file as the logger wrote it";

/// Where each writer's own columns are.
#[derive(Debug, PartialEq)]
enum Writer {
    SavvyCan { bus: Option<usize>, data: [Option<usize>; 8] },
    PythonCan { remote: usize, error: usize, data: usize },
}

#[derive(Debug, PartialEq)]
pub(in crate::logs) struct Csv {
    separator: u8,
    time: usize,
    id: usize,
    extended: usize,
    length: usize,
    writer: Writer,
}

/// No cell of a frame holds a separator, so quotes need only be taken off.
fn cells(line: &[u8], separator: u8) -> Vec<&[u8]> {
    let cells = line.split(|&byte| byte == separator).take(MOST_COLUMNS);
    cells
        .map(|cell| match cell.trim_ascii() {
            [b'"', inside @ .., b'"'] => inside.trim_ascii(),
            cell => cell,
        })
        .collect()
}

fn flag(cell: &[u8]) -> Option<bool> {
    let any = |names: [&str; 3]| names.iter().any(|name| is(cell, name));
    // A spreadsheet translates the words.
    (any(["1", "true", "wahr"]).then_some(true)).or(any(["0", "false", "falsch"]).then_some(false))
}

fn hexadecimal(cell: &[u8]) -> Option<u32> {
    let ([b'0', b'x' | b'X', digits @ ..] | digits) = cell;
    number(digits, 16)
}

/// Python prints a float with every digit, and a small one with an exponent.
fn seconds(cell: &[u8]) -> Option<i64> {
    signed(cell, 7).map(|tenths| (tenths + 5).div_euclid(10)).or_else(|| {
        let small = str::from_utf8(cell).ok()?.parse::<f64>().ok();
        small.filter(|small| small.abs() < 1.0).map(|small| (small * 1e6).round() as i64)
    })
}

impl Csv {
    /// The columns are found by name, in any order.
    pub fn from_header(line: &[u8]) -> Option<Self> {
        let separator = *line.iter().find(|byte| SEPARATORS.contains(byte))?;
        let letters = |cell: &&[u8]| -> Vec<u8> {
            cell.iter().copied().filter(u8::is_ascii_alphanumeric).collect()
        };
        let names: Vec<_> = cells(line, separator).iter().map(letters).collect();
        let column = |name: &str| names.iter().position(|cell| is(cell, name));
        let (time, extended) = (column("timestamp")?, column("extended")?);
        let (id, length, writer) = if let Some(id) = column("arbitrationid") {
            let (remote, error, data) = (column("remote")?, column("error")?, column("data")?);
            (id, column("dlc")?, Writer::PythonCan { remote, error, data })
        } else {
            let data = std::array::from_fn(|byte| column(&format!("d{}", byte + 1)));
            (column("id")?, column("len")?, Writer::SavvyCan { bus: column("bus"), data })
        };
        Some(Self { separator, time, id, extended, length, writer })
    }

    /// `is_open` is whether the file ends in this line. An error makes the whole file unreadable.
    pub fn parse<'a>(
        &mut self,
        line: &'a [u8],
        is_open: bool,
    ) -> Result<Option<Parsed<'a>>, String> {
        let cells = cells(line, self.separator);
        if let Some(parsed) = self.row(&cells, is_open) {
            return Ok(Some(parsed));
        }
        if let Some(header) = Self::from_header(line) {
            *self = header;
            return Ok(Some(Parsed::Other));
        }
        let has_exponent =
            |cell: &&[u8]| matches!(cell, [b'1'..=b'9', .., b'E' | b'e', b'+', _, _]);
        if cells.get(self.time).is_some_and(has_exponent) {
            return Err(ROUNDED.into());
        }
        Ok(cells.iter().all(|cell| cell.is_empty()).then_some(Parsed::Other))
    }

    fn row<'a>(&self, cells: &[&'a [u8]], is_open: bool) -> Option<Parsed<'a>> {
        let cell = |column: usize| cells.get(column).copied();
        let (id, length) = (hexadecimal(cell(self.id)?)?, number(cell(self.length)?, 10)? as usize);
        let extended = flag(cell(self.extended)?)?;
        let (micros, bus, frame): (_, &[u8], Frame) = match self.writer {
            Writer::SavvyCan { bus, data } => {
                // Some of its devices leave the flag off a long id.
                let extended = extended || id > 0x7FF;
                let byte = |column: &Option<usize>| {
                    let (column, digits) = ((*column)?, cell((*column)?)?);
                    // A spreadsheet drops a leading zero, but the end of the file may have cut a digit off.
                    let is_cut = is_open && digits.len() < 2 && column + 1 == cells.len();
                    u8::try_from(hexadecimal(digits)?).ok().filter(|_| !is_cut)
                };
                let frame = match data.get(..length) {
                    Some(columns) => identified(
                        id,
                        extended,
                        &columns.iter().map(byte).collect::<Option<Vec<_>>>()?,
                    )?,
                    None => (length <= 64).then(|| empty(FrameKind::Fd, id, extended))?,
                };
                (signed(cell(self.time)?, 0)?, bus.map_or(Some(&[][..]), cell)?, frame)
            }
            Writer::PythonCan { remote, error, data } => {
                let data = base64::prelude::BASE64_STANDARD.decode(cell(data).unwrap_or_default());
                let frame = match (flag(cell(error)?)?, flag(cell(remote)?)?, data.ok()?) {
                    (true, ..) => empty(FrameKind::Error, 0, false),
                    (_, true, _) => empty(FrameKind::Remote, id, extended),
                    (.., data) if data.len() > 8 => empty(FrameKind::Fd, id, extended),
                    (.., data) if data.len() == length.min(8) => identified(id, extended, &data)?,
                    _ => return None,
                };
                (seconds(cell(self.time)?)?, &[], frame)
            }
        };
        Some(Parsed::Frame(Some(Time(micros)), bus, frame))
    }
}
