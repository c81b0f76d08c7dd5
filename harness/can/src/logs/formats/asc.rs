//! Vector's ASC.

use super::entry::Parsed;
use super::fields::{data_frame, empty, is, number, signed, time_of_day, utc, words};
use crate::FrameKind;
use crate::logs::Time;

/// In English and in German.
const MONTHS: [&[&str]; 12] = [
    &["jan"],
    &["feb"],
    &["mar", "mrz", "maer"],
    &["apr"],
    &["may", "mai"],
    &["jun"],
    &["jul"],
    &["aug"],
    &["sep"],
    &["oct", "okt"],
    &["nov"],
    &["dec", "dez"],
];

#[derive(Debug, Default)]
pub(in crate::logs) struct Asc {
    /// What the stamps count from.
    start: Option<Time>,
    /// The date of a trigger block that has had no stamp yet.
    block: Option<Time>,
    decimal_base: bool,
    /// If each stamp counts from the one before, their sum so far.
    elapsed: Option<i64>,
}

impl Asc {
    pub fn is_header(line: &[u8]) -> bool {
        // A table's heading may start with "Date" too, but has no year.
        let is_date = |word| is(word, "date") && line.iter().any(u8::is_ascii_digit);
        words(line).next().is_some_and(|word| is_date(word) || is(word, "base"))
    }

    pub fn parse<'a>(&mut self, line: &'a [u8]) -> Option<Parsed<'a>> {
        let mut words = words(line);
        let first = words.next()?;
        let Some(stamp) = signed(first, 6) else { return self.header(first, words) };
        let (time, bus) = (Some(self.time(stamp)), words.next()?);
        if is(bus, "CANFD") {
            return self.fd_line(time, words);
        }
        if number(bus, 10).is_none() {
            return event(line);
        }
        let id = words.next()?;
        if is(id, "ErrorFrame") {
            return Some(Parsed::Frame(time, bus, empty(FrameKind::Error, 0, false)));
        }
        let direction = words.next()?;
        if id.ends_with(b":") || is(direction, "TxRq") {
            return event(line);
        }
        let (id, extended) = trailing_identifier(words.clone())
            .or_else(|| identifier(id, self.radix()))
            .filter(|_| is(direction, "Rx") || is(direction, "Tx"))?;
        let frame = match words.next()? {
            b"r" | b"R" => empty(FrameKind::Remote, id, extended),
            b"d" | b"D" => data_frame(
                id,
                extended,
                number(words.next()?, self.radix())?,
                self.radix(),
                &mut words,
            )?,
            _ => return None,
        };
        Some(Parsed::Frame(time, bus, frame))
    }

    fn radix(&self) -> u32 {
        if self.decimal_base { 10 } else { 16 }
    }

    /// Vector's stamps count from the start of the measurement, through every trigger block, and
    /// python-can's from the block's date. The reading that puts a block's first stamp nearer to its
    /// date is taken.
    fn time(&mut self, stamp: i64) -> Time {
        let mut offset = self.elapsed.unwrap_or(0).saturating_add(stamp);
        if let Some(block) = self.block.take() {
            let miss = |start: Time| start.0.saturating_add(offset).abs_diff(block.0);
            if self.start.is_none_or(|start| miss(start) > offset.unsigned_abs()) {
                (self.start, offset) = (Some(block), stamp);
            }
        }
        self.elapsed = self.elapsed.map(|_| offset);
        Time(self.start.unwrap_or_default().0.saturating_add(offset))
    }

    /// An FD channel writes its classic frames in this form too, and tells them apart by a flag.
    fn fd_line<'a>(
        &self,
        time: Option<Time>,
        mut words: impl Iterator<Item = &'a [u8]>,
    ) -> Option<Parsed<'a>> {
        let (bus, id) = (words.next()?, words.nth(1)?);
        if is(id, "ErrorFrame") {
            return Some(Parsed::Frame(time, bus, empty(FrameKind::Error, 0, false)));
        }
        let (id, extended) = identifier(id, self.radix())?;
        // A symbolic name may come before the two flags and the length code.
        let mut words = words.skip_while(|word| number(word, 10).is_none());
        let has_fd_flag = [words.next()?, words.next()?] != [b"0"; 2];
        let length = number(words.nth(1)?, 10)?;
        let classic = (length <= 8)
            .then(|| data_frame(id, extended, length, self.radix(), &mut words))
            .flatten();
        let frame = match (classic, words.nth(2).and_then(|flags| number(flags, 16))) {
            (Some(_), Some(flags)) if flags & 0x1010 == 0x10 => {
                empty(FrameKind::Remote, id, extended)
            }
            (Some(frame), Some(flags)) if flags & 0x1000 == 0 => frame,
            // Some loggers stop after the data. A frame that needs nothing of FD is then taken as classic.
            (Some(frame), None) if !has_fd_flag => frame,
            _ => empty(FrameKind::Fd, id, extended),
        };
        Some(Parsed::Frame(time, bus, frame))
    }

    fn header<'a>(
        &mut self,
        first: &[u8],
        words: impl Iterator<Item = &'a [u8]> + Clone,
    ) -> Option<Parsed<'a>> {
        if is(first, "base") {
            self.decimal_base = words.clone().any(|word| is(word, "dec"));
            self.elapsed = words.clone().any(|word| is(word, "relative")).then_some(0);
        } else if is(first, "date") {
            let Some(start) = date(words) else { return Some(Parsed::BadDate) };
            self.start = Some(start);
        } else if is(first, "begin") {
            self.block = date(words.clone());
            if self.block.is_none() && words.clone().nth(1).is_some() {
                return Some(Parsed::BadDate);
            }
        } else if !["end", "internal", "no"].iter().any(|word| is(first, word))
            && !first.starts_with(b"//")
        {
            return None;
        }
        Some(Parsed::Other)
    }
}

fn identifier(word: &[u8], radix: u32) -> Option<(u32, bool)> {
    match word {
        [id @ .., b'x' | b'X'] => Some((number(id, radix)?, true)),
        id => Some((number(id, radix)?, false)),
    }
}

/// `ID = 388`, always in decimal. It is the only number on a line that gives a frame's name from a
/// database, and such a name may itself look like one.
fn trailing_identifier<'a>(mut words: impl Iterator<Item = &'a [u8]>) -> Option<(u32, bool)> {
    words.find(|word| is(word, "ID"))?;
    words.next().filter(|word| *word == b"=")?;
    identifier(words.next()?, 10)
}

fn month(word: &[u8]) -> Option<usize> {
    match word {
        // The German March, in any code page.
        [b'M' | b'm', umlaut @ .., b'R' | b'r'] if !umlaut.is_ascii() => Some(2),
        _ => MONTHS.iter().position(|names| names.iter().any(|name| is(word, name))),
    }
}

/// A line that is no frame, unless it has the rest of one after a damaged start.
fn event(line: &[u8]) -> Option<Parsed<'_>> {
    let mut pairs = words(line).zip(words(line).skip(1));
    let is_frame = pairs.any(|(way, kind)| (is(way, "Rx") || is(way, "Tx")) && is(kind, "d"));
    (!is_frame).then_some(Parsed::Other)
}

/// `Sun May 01 09:12:36.0 am 2022`, after any other words.
fn date<'a>(mut words: impl Iterator<Item = &'a [u8]>) -> Option<Time> {
    let month = words.find_map(month)?;
    let (day, mut time, mut year) =
        (number(words.next()?, 10)?, time_of_day(words.next()?)?, words.next()?);
    let is_late = is(year, "pm") || is(year, "nachm.");
    if is_late || is(year, "am") || is(year, "vorm.") {
        const HALF_DAY: i64 = 12 * 3_600_000_000;
        time = Time(time.0 % HALF_DAY + if is_late { HALF_DAY } else { 0 });
        year = words.next()?;
    }
    utc([number(year, 10)?, month as u32 + 1, day], time)
}
