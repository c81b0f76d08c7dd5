//! can-utils' candump, as it writes to a log and as it prints on a screen.

use super::fields::{
    Parsed, data_frame, decimal, empty, identified, is, number, time_of_day, utc, words,
};
use crate::logs::Time;
use crate::{Frame, FrameKind};

const ERROR_FLAG: u32 = 0x2000_0000;

#[inline]
pub(in crate::logs) fn parse(line: &[u8]) -> Option<Parsed<'_>> {
    let (time, rest) = match line {
        [b'(', rest @ ..] => {
            let end = memchr::memchr(b')', rest)?;
            (Some(stamp(&rest[..end])?), &rest[end + 1..])
        }
        _ => (None, line),
    };
    let mut words = words(rest);
    let (bus, first) = (words.next()?, words.next()?);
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
