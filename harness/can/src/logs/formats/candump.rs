//! can-utils' candump, as it writes to a log and as it prints on a screen.

use super::entry::Parsed;
use super::fields::{
    HEX, NOT_HEX, data_frame, decimal, empty, identified, is, number, time_of_day, utc, words,
};
use crate::logs::Time;
use crate::{Frame, FrameKind};

const ERROR_FLAG: u32 = 0x2000_0000;

/// A data frame with an 11-bit id, exactly as `candump -L` writes it. Nearly every line of a long log
/// is one, and this reads it several times as fast as [`parse`], to the same result.
#[inline]
pub(in crate::logs) fn parse_usual(line: &[u8]) -> Option<(Time, &[u8], Frame)> {
    let (stamp, rest) = line.split_first_chunk::<20>()?;
    if [stamp[0], stamp[11], stamp[18], stamp[19]] != *b"(.) " {
        return None;
    }
    let mut faults = 0;
    let mut digits = |digits: &[u8]| {
        digits.iter().fold(0, |sum, byte| {
            faults |= u8::from(!byte.is_ascii_digit()) * NOT_HEX;
            sum * 10 + i64::from(byte & 0x0F)
        })
    };
    let micros = digits(&stamp[1..11]) * 1_000_000 + digits(&stamp[12..18]);
    let (bus, rest) = rest.split_at(rest.iter().position(|&byte| byte <= b' ')?);
    let &[b' ', high, middle, low, b'#', ref hex @ ..] = rest else { return None };
    let mut nibble = |byte: u8| {
        faults |= HEX[usize::from(byte)];
        HEX[usize::from(byte)]
    };
    let id = [high, middle, low].iter().fold(0, |id, &byte| id << 4 | u32::from(nibble(byte)));
    let ([hex @ .., b' ', b'R' | b'T'] | hex) = hex;
    let (pairs, []) = hex.as_chunks::<2>() else { return None };
    let mut data = [0; 8];
    for (byte, &[high, low]) in data.get_mut(..pairs.len())?.iter_mut().zip(pairs) {
        *byte = nibble(high) << 4 | nibble(low);
    }
    (faults & NOT_HEX == 0 && id < 0x800 && !bus.is_empty())
        .then(|| (Time(micros), bus, Frame::padded(id, data, pairs.len() as u8)))
}

pub(in crate::logs) fn parse(line: &[u8]) -> Option<Parsed<'_>> {
    let (time, rest) = match line {
        [b'(', rest @ ..] => {
            let end = memchr::memchr(b')', rest)?;
            (Some(stamp(&rest[..end])?), &rest[end + 1..])
        }
        _ => (None, line),
    };
    let spaced = time.and_then(|_| spaced_name(rest));
    let mut words = words(&rest[spaced.map_or(0, <[u8]>::len)..]);
    let (bus, first) = (spaced.map(<[u8]>::trim_ascii).or_else(|| words.next())?, words.next()?);
    let frame = match first.iter().position(|&byte| byte == b'#') {
        // Only a direction may follow.
        Some(hash) if words.all(|word| is(word, "R") || is(word, "T")) => {
            compact(&first[..hash], &first[hash + 1..])?
        }
        Some(_) => return None,
        // With -x come a direction and two flags.
        None if is(first, "RX") || is(first, "TX") => on_screen(words.nth(2)?, words)?,
        None => on_screen(first, words)?,
    };
    Some(Parsed::Frame(time, bus, frame))
}

/// All that comes before `ID#DATA`, if it is several words: python-can writes an adapter's own name.
fn spaced_name(text: &[u8]) -> Option<&[u8]> {
    let hash = memchr::memrchr(b'#', text).filter(|_| !text.contains(&b'['))?;
    let name = &text[..text[..hash].iter().rposition(u8::is_ascii_whitespace)?];
    // Two lines that have run together are not a name.
    let is_stamp = |part: &[u8]| part[6] == b')' && part[..6].iter().all(u8::is_ascii_digit);
    let is_frame = |word: &[u8]| word.len() > 3 && word.contains(&b'#');
    let is_joined = name.windows(7).any(is_stamp) || words(name).any(is_frame);
    (words(name).nth(1).is_some() && !is_joined).then_some(name)
}

/// Seconds, or with -tA a date and a time.
#[inline]
pub(in crate::logs) fn stamp(text: &[u8]) -> Option<Time> {
    decimal(text, 6).map(Time).or_else(|| {
        let mut words = words(text);
        let mut date = words.next()?.split(|&byte| byte == b'-').map(|part| number(part, 10));
        utc([date.next()??, date.next()??, date.next()??], time_of_day(words.next()?)?)
    })
}

#[inline]
fn identifier(word: &[u8]) -> Option<(u32, bool)> {
    Some((number(word, 16)?, word.len() == 8)).filter(|_| matches!(word.len(), 3 | 8))
}

#[inline]
fn compact(id: &[u8], body: &[u8]) -> Option<Frame> {
    let (id, extended) = identifier(id)?;
    // A length code past 8 follows an underscore.
    let hex = match body {
        _ if id & ERROR_FLAG != 0 => return Some(empty(FrameKind::Error, id, false)),
        [b'#', ..] => return Some(empty(FrameKind::Fd, id, extended)),
        [b'R' | b'r', ..] => return Some(empty(FrameKind::Remote, id, extended)),
        [hex @ .., b'_', _] | hex => hex,
    };
    let (pairs, odd) = hex.as_chunks::<2>();
    let mut data = [0; 8];
    let data = data.get_mut(..pairs.len()).filter(|_| odd.is_empty())?;
    for (byte, pair) in data.iter_mut().zip(pairs) {
        *byte = number(pair, 16)? as u8;
    }
    identified(id, extended, data)
}

fn on_screen<'a>(id: &[u8], mut words: impl Iterator<Item = &'a [u8]> + Clone) -> Option<Frame> {
    let (id, extended) = identifier(id)?;
    let [b'[' | b'{', length @ .., b']' | b'}'] = words.next()? else { return None };
    match words.clone().next() {
        _ if id & ERROR_FLAG != 0 => Some(empty(FrameKind::Error, id, false)),
        // An FD frame's length has two digits.
        _ if length.len() == 2 => Some(empty(FrameKind::Fd, id, extended)),
        Some(word) if is(word, "remote") => Some(empty(FrameKind::Remote, id, extended)),
        _ => {
            let frame = data_frame(id, extended, number(length, 16)?, 16, &mut words)?;
            // Only the ASCII column of -a may follow.
            words.next().is_none_or(|word| word[0] == b'\'').then_some(frame)
        }
    }
}
