//! The pieces that the text formats share.

use crate::logs::Time;
use crate::{Frame, FrameKind};

pub(super) fn words(line: &[u8]) -> impl Iterator<Item = &[u8]> + Clone {
    line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty())
}

pub(super) fn is(word: &[u8], name: &str) -> bool {
    word.eq_ignore_ascii_case(name.as_bytes())
}

#[inline]
pub(super) fn number(word: &[u8], radix: u32) -> Option<u32> {
    let digit = |sum: u32, &byte: &u8| {
        sum.checked_mul(radix)?.checked_add(char::from(byte).to_digit(radix)?)
    };
    word.iter().try_fold(0, digit).filter(|_| !word.is_empty())
}

/// A decimal, times ten to the power `places`. Further digits are dropped. No format groups its
/// thousands, so a comma can only be a decimal one.
#[inline]
pub(super) fn decimal(word: &[u8], places: usize) -> Option<i64> {
    let point = word.iter().position(|byte| b".,".contains(byte)).unwrap_or(word.len());
    let (whole, fraction) = (&word[..point], word.get(point + 1..).unwrap_or_default());
    if whole.is_empty()
        || whole.len() + places > 18
        || !whole.iter().chain(fraction).all(u8::is_ascii_digit)
    {
        return None;
    }
    let digits = whole.iter().chain(fraction.iter().chain(std::iter::repeat(&b'0')).take(places));
    Some(digits.fold(0, |sum, digit| sum * 10 + i64::from(digit - b'0')))
}

/// A [`decimal`] that may have a minus sign.
pub(super) fn signed(word: &[u8], places: usize) -> Option<i64> {
    match word {
        [b'-', digits @ ..] => decimal(digits, places).map(|value| -value),
        digits => decimal(digits, places),
    }
}

/// The value of each hexadecimal digit. Any other byte has [`NOT_HEX`] set.
pub(super) const HEX: [u8; 256] = {
    let (mut table, mut byte) = ([NOT_HEX; 256], 0);
    while byte < 256 {
        if let Some(digit) = (byte as u8 as char).to_digit(16) {
            table[byte] = digit as u8;
        }
        byte += 1;
    }
    table
};
pub(super) const NOT_HEX: u8 = 0x80;

/// A frame whose `length` bytes come as separate words. An id too large for its width is no frame.
pub(super) fn data_frame<'a>(
    id: u32,
    extended: bool,
    length: u32,
    radix: u32,
    words: &mut impl Iterator<Item = &'a [u8]>,
) -> Option<Frame> {
    let mut data = [0; 8];
    let data = &mut data[..length.min(8) as usize];
    for byte in data.iter_mut() {
        let word = words.next().filter(|word| radix != 16 || word.len() == 2)?;
        *byte = number(word, radix)?.try_into().ok()?;
    }
    identified(id, extended, data).filter(|_| length <= 15)
}

#[inline]
pub(super) fn identified(id: u32, extended: bool, data: &[u8]) -> Option<Frame> {
    (id < if extended { 1 << 29 } else { 1 << 11 })
        .then(|| Frame::new(id, data).flagged(extended, false))
}

/// A frame whose contents do not matter.
pub(super) fn empty(kind: FrameKind, id: u32, extended: bool) -> Frame {
    let mut frame = Frame::new(id & 0x1FFF_FFFF, &[]).flagged(extended, false);
    frame.kind = kind;
    frame
}

/// Logs give no time zone, so a date is taken as UTC.
pub(super) fn utc(date: [u32; 3], seconds_of_day: Time) -> Option<Time> {
    let date = jiff::civil::Date::new(
        date[0].try_into().ok()?,
        date[1].try_into().ok()?,
        date[2].try_into().ok()?,
    )
    .ok()?;
    let midnight = jiff::tz::Offset::UTC.to_timestamp(date.at(0, 0, 0, 0)).ok()?;
    Some(Time(midnight.as_microsecond().checked_add(seconds_of_day.0)?))
}

/// `09:12:36.5`
pub(super) fn time_of_day(word: &[u8]) -> Option<Time> {
    let mut parts = word.split(|&byte| byte == b':');
    let minutes =
        i64::from(number(parts.next()?, 10)?) * 60 + i64::from(number(parts.next()?, 10)?);
    Some(Time(minutes.checked_mul(60_000_000)?.checked_add(decimal(parts.next()?, 6)?)?))
}
