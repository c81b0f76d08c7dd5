//! Vector's BLF: a header, then containers whose joined contents are the objects.

use std::io::{self, Read};

use super::blf_objects::{Next, Objects, field};
use super::entry::{Binary, Entry};
use super::fields::{empty, identified, utc};
use crate::FrameKind;
use crate::logs::Time;

pub(in crate::logs) const MAGIC: &[u8] = b"LOGG";

pub(in crate::logs) struct Blf {
    objects: Objects,
    start: Time,
    /// How many more objects the header promises. A logger that was killed has promised none.
    promised: u64,
    is_damaged: bool,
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
            objects: Objects::new(source, 72 + rest),
            start: utc([year, month, day], time).unwrap_or_default(),
            promised: field(&header, 32, 4).unwrap_or(0),
            is_damaged: false,
        })
    }
}

impl Binary for Blf {
    fn read(&mut self) -> io::Result<Option<Entry>> {
        loop {
            let (kind, object) = match self.objects.read()? {
                Next::Object(kind, object) => (kind, object),
                Next::Damage(place) => {
                    self.is_damaged = true;
                    return Ok(Some(Entry::Unreadable(format!("{place}, which is damaged"))));
                }
                Next::End if self.promised == 0 || self.is_damaged => return Ok(None),
                Next::End => {
                    return Err(io::Error::other(format!(
                        "it is cut off or damaged, and lacks {} of the objects that its header counts",
                        self.promised
                    )));
                }
            };
            self.promised = self.promised.saturating_sub(1);
            if matches!(kind, 1 | 2 | 73 | 86 | 100 | 101 | 104) {
                let damaged = || Entry::Unreadable("a frame's object, which is damaged".into());
                return Ok(Some(frame(self.start, kind, object).unwrap_or_else(damaged)));
            }
        }
    }
}

fn frame(start: Time, kind: u32, object: &[u8]) -> Option<Entry> {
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
    let time = Time(start.0.checked_add(micros.try_into().ok()?)?);
    Some(Entry::Frame(Some(time), (*body.first()?).into(), frame))
}
