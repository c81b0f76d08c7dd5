//! Vector's BLF: a header, then containers whose joined contents are the objects.

use std::io::{self, Read};

use super::fields::{empty, identified, utc};
use crate::logs::{Frame, FrameKind, Time};

pub(in crate::logs) const MAGIC: &[u8] = b"LOGG";
const OBJECT: &[u8] = b"LOBJ";
const CONTAINER: u32 = 10;
const BASE_HEADER: usize = 16;
/// Vector's own containers hold 128 KiB.
const LARGEST: usize = 8 << 20;

pub(in crate::logs) struct Blf {
    source: Box<dyn Read + Send>,
    start: Time,
    objects: Vec<u8>,
    next: usize,
}

fn damaged(what: &str) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, what)
}

/// A little-endian number of `size` bytes.
fn field(bytes: &[u8], at: usize, size: usize) -> Option<u64> {
    Some(
        bytes.get(at..at + size)?.iter().rev().fold(0, |value, &byte| value << 8 | u64::from(byte)),
    )
}

/// An object's size and type, from its first 16 bytes.
fn base_header(bytes: &[u8]) -> io::Result<(usize, u32)> {
    match (field(bytes, 8, 4).map(|size| size as usize), field(bytes, 12, 4)) {
        (Some(size @ BASE_HEADER..=LARGEST), Some(kind)) if bytes.starts_with(OBJECT) => {
            Ok((size, kind as u32))
        }
        _ => Err(damaged("an object is damaged, or is over 8 MiB")),
    }
}

impl Blf {
    pub fn open(mut source: Box<dyn Read + Send>) -> io::Result<Self> {
        let mut header = [0; 72];
        source.read_exact(&mut header)?;
        let rest = field(&header, 4, 4).unwrap_or(0).saturating_sub(72);
        io::copy(&mut source.by_ref().take(rest), &mut io::sink())?;
        let [year, month, _, day, hour, minute, second, milli] =
            std::array::from_fn(|index| field(&header, 40 + 2 * index, 2).unwrap_or(0) as u32);
        let time = Time(
            (i64::from((hour * 60 + minute) * 60 + second) * 1_000 + i64::from(milli)) * 1_000,
        );
        Ok(Self {
            source,
            start: utc([year, month, day], time).unwrap_or_default(),
            objects: Vec::new(),
            next: 0,
        })
    }

    /// The next frame's time, channel and contents. `Some(None)` is an object that is too short.
    pub fn read(&mut self) -> io::Result<Option<Option<(Time, u8, Frame)>>> {
        loop {
            let waiting = &self.objects[self.next..];
            // An object is followed by up to three bytes of padding.
            let padding = waiting.iter().take(4).take_while(|&&byte| byte != OBJECT[0]).count();
            let waiting = &waiting[padding..];
            let header =
                (waiting.len() >= BASE_HEADER).then(|| base_header(waiting)).transpose()?;
            let Some((object, kind)) =
                header.and_then(|(size, kind)| Some((waiting.get(..size)?, kind)))
            else {
                let left_over = !waiting.is_empty();
                match self.refill()? {
                    true => continue,
                    false if left_over => return Err(io::ErrorKind::UnexpectedEof.into()),
                    false => return Ok(None),
                }
            };
            self.next += padding + object.len();
            if matches!(kind, 1 | 2 | 73 | 86 | 100 | 101 | 104) {
                return Ok(Some(frame(self.start, kind, object)));
            }
        }
    }

    fn refill(&mut self) -> io::Result<bool> {
        self.objects.drain(..std::mem::take(&mut self.next));
        let mut object = vec![0; BASE_HEADER];
        // Passes over the last container's padding.
        while object[0] == 0 {
            if self.source.read(&mut object[..1])? == 0 {
                return Ok(false);
            }
        }
        self.source.read_exact(&mut object[1..])?;
        let (size, kind) = base_header(&object)?;
        self.source.by_ref().take((size - BASE_HEADER) as u64).read_to_end(&mut object)?;
        let (before, whole) = (self.objects.len(), object.len() == size);
        match (kind, field(&object, 16, 2), object.get(32..)) {
            (CONTAINER, Some(0), Some(plain)) => self.objects.extend(plain),
            (CONTAINER, Some(2), Some(packed)) => {
                let unpacked = flate2::read::ZlibDecoder::new(packed)
                    .take(LARGEST as u64 + 1)
                    .read_to_end(&mut self.objects);
                // What there is of a container that was cut off is still worth reading.
                if whole && unpacked? > LARGEST {
                    return Err(damaged("a container holds more than 8 MiB"));
                }
            }
            (CONTAINER, ..) => {
                return Err(damaged(
                    "a container is cut off, or is packed in a way that is not known",
                ));
            }
            _ => self.objects.extend(object),
        }
        if !whole {
            // The next read finds this, and reports the cut.
            self.source = Box::new(&OBJECT[..1]);
        }
        Ok(whole || self.objects.len() > before || self.refill()?)
    }
}

fn frame(start: Time, kind: u32, object: &[u8]) -> Option<(Time, u8, Frame)> {
    let stamp = field(object, 24, 8)?;
    let micros = if field(object, 16, 4)? == 1 {
        stamp.checked_mul(10)?
    } else {
        stamp.checked_add(500)? / 1_000
    };
    let body = object.get(field(object, 4, 2)? as usize..)?;
    let (id, byte) = (field(body, 4, 4).unwrap_or(0) as u32, |at| field(body, at, 1));
    let (extended, id) = (id >> 31 != 0, id & 0x1FFF_FFFF);
    let classic = |remote: bool, length: u64, at: usize| match remote {
        true => Some(empty(FrameKind::Remote, id, extended)),
        false => identified(id, extended, body.get(at..at + length.min(8) as usize)?),
    };
    let frame = match kind {
        1 | 86 => classic(byte(2)? & 0x80 != 0, byte(3)?, 8)?,
        100 if byte(13)? & 1 == 0 => classic(byte(2)? & 0x80 != 0, byte(3)?, 20)?,
        101 if byte(13)? & 0x10 == 0 => classic(byte(12)? & 0x10 != 0, byte(2)?, 40)?,
        100 | 101 => empty(FrameKind::Fd, id, extended),
        _ => empty(FrameKind::Error, 0, false),
    };
    Some((Time(start.0.checked_add(micros.try_into().ok()?)?), *body.first()?, frame))
}
