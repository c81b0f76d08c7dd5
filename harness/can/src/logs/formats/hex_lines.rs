//! Radio frames in hexadecimal, one to a line: a receiver's log, a SatNOGS export, or bare frames.

use std::ops::Range;

use super::candump;
use super::entry::Parsed;
use super::fields::{HEX, decimal, is, number, time_of_day, utc, words};
use crate::ax25::{self, LONGEST_FRAME, SHORTEST_HEADER};
use crate::logs::Time;

const SEPARATORS: &[u8] = b" \t|,;:\"'[]()";
/// A longer line that holds no frame may be a damaged one.
const LONGEST_REMARK: usize = 200;

/// Whether a line is short and plain enough to be a title or a receiver's remark.
pub(in crate::logs) fn is_words(line: &[u8]) -> bool {
    line.len() <= LONGEST_REMARK && line.iter().all(|&byte| byte >= b' ' || byte == b'\t')
}

/// Whether a file with this line is a log of radio frames. A list of hashes is not.
pub(in crate::logs) fn starts(line: &[u8]) -> bool {
    matches!(parse(line), Some(Parsed::Radio { time, bytes, .. })
        if time.is_some() || bytes.len() > 64 || ax25::header_length(&bytes).is_some())
}

pub(in crate::logs) fn parse(line: &[u8]) -> Option<Parsed<'static>> {
    let (time, place) = stamp(line).map_or((None, 0..0), |(time, place)| (Some(time), place));
    let rest = [&line[..place.start], b" ", &line[place.end..]].concat();
    let fields = rest.split(|byte| SEPARATORS.contains(byte)).filter(|field| !field.is_empty());
    let fields: Vec<_> = fields
        .map(|field| {
            let ([b'0', b'x' | b'X', digits @ ..] | digits) = field;
            digits
        })
        .collect();
    let is_hex = |field: &[u8]| field.iter().all(u8::is_ascii_hexdigit);
    let is_byte = |field: &[u8]| field.len() == 2 && is_hex(field);
    // A frame is one long field, or a run of separate bytes.
    let (mut frames, mut others): (Vec<_>, Vec<_>) = fields
        .chunk_by(|a, b| is_byte(a) && is_byte(b))
        .map(<[_]>::concat)
        .partition(|run| run.len() >= 2 * SHORTEST_HEADER && is_hex(run));
    let Some(hex) = frames.pop() else {
        // A receiver may log any words after the time, but a table's row has only a short frame of noise.
        let is_row = line.get(place.end).is_some_and(|byte| b"|,;\"".contains(byte));
        let is_harmless = |first: &&[u8]| time.is_some() && (!is_row || is_hex(first));
        let is_remark =
            (is_monitor(line) || fields.first().is_none_or(is_harmless)) && is_words(line);
        return (is_remark && candump::parse(line).is_none()).then_some(Parsed::Other);
    };
    let (pairs, []) = hex.as_chunks() else { return None };
    // Two lines that have run together hold a second frame, which must not be lost unseen.
    let starts_a_frame = |field: &Vec<u8>| field.get(..2 * SHORTEST_HEADER).is_some_and(is_hex);
    if !frames.is_empty() || others.iter().any(starts_a_frame) {
        return None;
    }
    others.retain(|field| field.iter().any(u8::is_ascii_digit));
    let byte = |&[high, low]: &[u8; 2]| HEX[usize::from(high)] << 4 | HEX[usize::from(low)];
    (pairs.len() <= LONGEST_FRAME).then(|| Parsed::Radio {
        time,
        has_bad_date: time.is_none() && !others.is_empty(),
        bytes: pairs.iter().map(byte).collect(),
    })
}

/// `fm KJ7SAT-0 to SPACE-0 UI`, which a receiver prints above a frame.
fn is_monitor(line: &[u8]) -> bool {
    words(line).zip(words(line).skip(2)).any(|(from, to)| is(from, "fm") && is(to, "to"))
}

/// A line's time, and where in the line it is.
fn stamp(line: &[u8]) -> Option<(Time, Range<usize>)> {
    if let [b'(', rest @ ..] = line
        && let Some(end) = memchr::memchr(b')', rest)
        && let Some(time) = candump::stamp(&rest[..end])
    {
        return Some((time, 0..end + 2));
    }
    let dated = memchr::memchr2_iter(b'-', b'/', line).take(8).find_map(|dash| {
        let start = dash.checked_sub(4)?;
        date_and_time(&line[start..]).map(|(time, length)| (time, start..start + length))
    });
    dated.or_else(|| {
        let start = line.iter().position(|byte| !SEPARATORS.contains(byte))?;
        let field = line[start..].split(|byte| SEPARATORS.contains(byte)).next()?;
        // Seconds or milliseconds since 1970.
        let places = match field.iter().take_while(|byte| byte.is_ascii_digit()).count() {
            10 => 6,
            13 => 3,
            _ => return None,
        };
        Some((Time(decimal(field, places)?), start..start + field.len()))
    })
}

/// `2022-05-01 09:12:36`, with any fraction and time zone, and how long it is.
fn date_and_time(text: &[u8]) -> Option<(Time, usize)> {
    let part = |place: Range<usize>| number(text.get(place)?, 10);
    let date = [part(0..4)?, part(5..7)?, part(8..10)?];
    let run = |from: usize, wanted: fn(&u8) -> bool| {
        from + text[from..].iter().take_while(|byte| wanted(byte)).count()
    };
    let start = run(10, |byte| b" Tt_\t,;|\"".contains(byte));
    let hour_end = run(start, u8::is_ascii_digit);
    let mut end = hour_end + ":12:36".len();
    if text.get(hour_end..end).is_some() && text.get(end) == Some(&b'.') {
        end = run(end + 1, u8::is_ascii_digit);
    }
    let time = time_of_day(text.get(start..end)?).filter(|time| time.0 <= 86_400_000_000)?;
    let time = utc(date, time)?;
    let zone = run(end, |byte| *byte == b' ');
    let minutes_east = |hours: &[u8], minutes: &[u8]| {
        Some(i64::from(number(hours, 10)? * 60 + number(minutes, 10)?))
    };
    let (sign, minutes, length) = match text[zone..] {
        [sign @ (b'+' | b'-'), a, b, b':', c, d, ..] => (sign, minutes_east(&[a, b], &[c, d])?, 6),
        [sign @ (b'+' | b'-'), a, b, c, d, ..]
            if let Some(east) = minutes_east(&[a, b], &[c, d]) =>
        {
            (sign, east, 5)
        }
        [b'Z' | b'z', ..] => (b'+', 0, 1),
        // A twelve-hour clock is not taken for a 24-hour one.
        [b'A' | b'a' | b'P' | b'p', b'M' | b'm', ..] => return None,
        _ => return Some((time, end)),
    };
    let east = minutes * if sign == b'-' { -60_000_000 } else { 60_000_000 };
    Some((Time(time.0 - east), zone + length))
}
