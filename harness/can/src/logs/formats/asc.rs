//! Vector's ASC.

use super::fields::{Parsed, data_frame, decimal, empty, is, number, time_of_day, utc, words};
use crate::FrameKind;
use crate::logs::Time;

/// In English and in German.
const MONTHS: [&[&str]; 12] = [
    &["jan"],
    &["feb"],
    &["mar", "mär", "mrz"],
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
    start: Time,
    decimal_base: bool,
    /// If each stamp counts from the one before, their sum so far.
    elapsed: Option<i64>,
}

impl Asc {
    pub fn is_header(line: &[u8]) -> bool {
        words(line).next().is_some_and(|word| is(word, "date") || is(word, "base"))
    }

    pub fn parse<'a>(&mut self, line: &'a [u8]) -> Option<Parsed<'a>> {
        let mut words = words(line);
        let first = words.next()?;
        let Some(mut offset) = decimal(first, 6) else { return self.header(first, words) };
        if let Some(elapsed) = &mut self.elapsed {
            *elapsed = elapsed.saturating_add(offset);
            offset = *elapsed;
        }
        let (time, bus) = (Some(Time(self.start.0.saturating_add(offset))), words.next()?);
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
        let (id, extended) =
            self.identifier(id).filter(|_| is(direction, "Rx") || is(direction, "Tx"))?;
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

    fn identifier(&self, word: &[u8]) -> Option<(u32, bool)> {
        match word {
            [id @ .., b'x' | b'X'] => Some((number(id, self.radix())?, true)),
            id => Some((number(id, self.radix())?, false)),
        }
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
        let (id, extended) = self.identifier(id)?;
        // A symbolic name may come before the two flags and the length code.
        let mut words = words.skip_while(|word| number(word, 10).is_none()).skip(3);
        let length = number(words.next()?, 10)?;
        let classic = (length <= 8)
            .then(|| data_frame(id, extended, length, self.radix(), &mut words))
            .flatten();
        let frame = match (classic, words.nth(2).and_then(|flags| number(flags, 16))) {
            (Some(_), Some(flags)) if flags & 0x1010 == 0x10 => {
                empty(FrameKind::Remote, id, extended)
            }
            (Some(frame), Some(flags)) if flags & 0x1000 == 0 => frame,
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
        } else if is(first, "date") || is(first, "begin") {
            self.start = date(words).unwrap_or(self.start);
        } else if !["end", "internal", "no"].iter().any(|word| is(first, word))
            && !first.starts_with(b"//")
        {
            return None;
        }
        Some(Parsed::Other)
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
    let month = words
        .find_map(|word| MONTHS.iter().position(|names| names.iter().any(|name| is(word, name))))?;
    let (day, mut time, mut year) =
        (number(words.next()?, 10)?, time_of_day(words.next()?)?, words.next()?);
    if is(year, "am") || is(year, "pm") {
        const HALF_DAY: i64 = 12 * 3_600_000_000;
        time = Time(time.0 % HALF_DAY + if is(year, "pm") { HALF_DAY } else { 0 });
        year = words.next()?;
    }
    utc([number(year, 10)?, month as u32 + 1, day], time)
}
