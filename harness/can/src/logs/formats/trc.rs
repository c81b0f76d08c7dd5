//! PEAK's PCAN trace, versions 1.0 to 3.0.

use super::entry::Parsed;
use super::fields::{data_frame, decimal, empty, is, number, signed, words};
use crate::FrameKind;
use crate::logs::Time;

/// The days from 1899-12-30, where STARTTIME counts from, to 1970.
const DAYS_TO_1970: i64 = 25_569;

#[derive(Debug)]
pub(in crate::logs) struct Trc {
    start: Time,
    /// A letter for each column, as `$COLUMNS` gives them. Version 1 has `t` for its own kind of type.
    columns: Vec<u8>,
}

impl Default for Trc {
    fn default() -> Self {
        Self { start: Time(0), columns: b"NOIlD".to_vec() }
    }
}

impl Trc {
    /// An error is a header that makes the whole file unreadable.
    pub fn header(&mut self, line: &[u8]) -> Result<(), String> {
        let Some(at) = line.iter().position(|&byte| byte == b'=') else { return Ok(()) };
        let (key, value) = (line[1..at].trim_ascii(), line[at + 1..].trim_ascii());
        if is(key, "$FILEVERSION") {
            self.columns = match value {
                b"1.0" => "NOIlD",
                b"1.1" => "NOtIlD",
                b"1.2" => "NOBtIlD",
                b"1.3" => "NOBtIRlD",
                b"2.0" => "NOTIdlD",
                b"2.1" => "NOTBIdRLD",
                b"3.0" => "NOTBIdRVSArsLD",
                _ => {
                    return Err(format!(
                        "PCAN trace version {} is not known: 1.0 to 3.0 are",
                        String::from_utf8_lossy(value)
                    ));
                }
            }
            .into();
        } else if is(key, "$COLUMNS") {
            // Only letter case tells the direction from the data, but the data always comes last.
            self.columns =
                value.to_ascii_uppercase().into_iter().filter(u8::is_ascii_alphabetic).collect();
            self.columns
                .iter_mut()
                .rev()
                .skip(1)
                .filter(|column| **column == b'D')
                .for_each(|column| *column = b'd');
        } else if is(key, "$STARTTIME") {
            let days = decimal(value, 11).ok_or("$STARTTIME is not a number of days")?
                - DAYS_TO_1970 * 100_000_000_000;
            // It is not written finely enough for more than milliseconds.
            self.start = Time(((days as f64 * 864e-6).round() as i64).saturating_mul(1_000));
        }
        Ok(())
    }

    pub fn parse<'a>(&self, line: &'a [u8]) -> Option<Parsed<'a>> {
        let (mut words, mut bus, mut kind) = (words(line), &b""[..], FrameKind::Data);
        let (mut time, mut id, mut length) = (None, None, None);
        for &column in self.columns.iter().take_while(|&&column| column != b'D') {
            let word = words.next()?;
            let any = |names: &[&str]| names.iter().any(|name| is(word, name));
            match column {
                b'O' => time = Some(Time(self.start.0.saturating_add(signed(word, 3)?))),
                b'B' => bus = word,
                b'I' => id = Some((number(word, 16)?, word.len() > 4)),
                b'l' | b'L' => length = number(word, 10),
                b't' | b'T' if any(&["Rx", "Tx", "DT"]) => {}
                b't' | b'T' if any(&["Error", "ER", "PE", "OF", "EN"]) => {
                    return Some(Parsed::Frame(time, bus, empty(FrameKind::Error, 0, false)));
                }
                b't' | b'T' if any(&["Warng", "ST", "EC", "EV"]) => return Some(Parsed::Other),
                // CAN XL, which is no more a card's than FD is.
                b'T' if any(&["XL"]) => kind = FrameKind::Fd,
                b'T' if any(&["RR"]) => kind = FrameKind::Remote,
                b'T' if any(&["FD", "FB", "FE", "BI"]) => kind = FrameKind::Fd,
                b't' | b'T' => return None,
                _ => {}
            }
        }
        let (id, extended) = id?;
        let frame = match words.clone().next() {
            Some(word) if is(word, "RTR") => empty(FrameKind::Remote, id, extended),
            Some(word) if is(word, "ERROR") => empty(FrameKind::Error, 0, false),
            _ if kind != FrameKind::Data => empty(kind, id, extended),
            _ => data_frame(id, extended, length?, 16, &mut words)
                .filter(|_| words.next().is_none())?,
        };
        Some(Parsed::Frame(time, bus, frame))
    }
}
