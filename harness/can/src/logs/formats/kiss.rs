//! KISS, in which a radio's modem hands over frames, with gr-satellites' time stamps if it has them.

use std::io::{self, BufRead, Read};

use super::entry::{Binary, Entry};
use crate::ax25::{LONGEST_FRAME, header_length};
use crate::logs::Time;

const END: u8 = 0xC0;
const ESCAPE: u8 = 0xDB;
const ESCAPED_END: u8 = 0xDC;
const ESCAPED_ESCAPE: u8 = 0xDD;
/// The command that gr-satellites puts before a frame: milliseconds since 1970, in eight bytes.
const TIME_STAMP: u8 = 0x09;
/// Escaping can double each byte.
const LONGEST_ESCAPED: u64 = 2 * (LONGEST_FRAME as u64 + 2);

pub(in crate::logs) struct Kiss<R> {
    source: R,
    /// How much of the file has been read.
    place: u64,
}

fn unescaped(escaped: &[u8]) -> Option<Vec<u8>> {
    let (mut bytes, mut escaped) = (Vec::with_capacity(escaped.len()), escaped.iter());
    while let Some(&byte) = escaped.next() {
        bytes.push(match byte {
            ESCAPE => match escaped.next() {
                Some(&ESCAPED_END) => END,
                Some(&ESCAPED_ESCAPE) => ESCAPE,
                Some(_) => return None,
                None => break,
            },
            byte => byte,
        });
    }
    (bytes.len() <= 1 + LONGEST_FRAME).then_some(bytes)
}

impl Kiss<()> {
    pub fn starts(bytes: &[u8]) -> bool {
        matches!(bytes, [END, command, ..] if command & 0x0F <= 6 || *command == TIME_STAMP)
    }
}

impl<R: BufRead> Kiss<R> {
    pub fn new(source: R) -> Self {
        Self { source, place: 0 }
    }
}

impl<R: BufRead + Send> Binary for Kiss<R> {
    fn read(&mut self) -> io::Result<Option<Entry>> {
        let mut time = None;
        loop {
            let (start, mut escaped) = (self.place, Vec::new());
            let length =
                self.source.by_ref().take(LONGEST_ESCAPED).read_until(END, &mut escaped)?;
            self.place += length as u64;
            let is_open = escaped.pop_if(|last| *last == END).is_none();
            if is_open && length as u64 == LONGEST_ESCAPED {
                self.place += self.source.skip_until(END)? as u64;
            }
            let damaged =
                || Entry::Unreadable(format!("the frame at byte {start}, which is damaged"));
            match unescaped(&escaped).as_deref() {
                _ if length == 0 => return Ok(None),
                // A recording of a serial port may begin in the middle of a frame.
                bytes
                    if start == 0
                        && bytes.and_then(|bytes| header_length(bytes.get(1..)?)).is_none() => {}
                Some([]) => {}
                Some([TIME_STAMP, stamp @ ..]) if let Ok(stamp) = stamp.try_into() => {
                    time = i64::from_be_bytes(stamp).checked_mul(1_000).map(Time);
                }
                // The upper half of the command is the modem's port.
                Some([command, bytes @ ..]) if command & 0x0F == 0 => {
                    return Ok(Some(Entry::Radio { time, bytes: bytes.to_vec(), is_open }));
                }
                // A setting of the modem, or what the end of the file left of a time stamp.
                Some([_] | [_, _]) => {}
                Some([command, ..]) if command & 0x0F == 6 || *command == TIME_STAMP && is_open => {
                }
                _ => return Ok(Some(damaged())),
            }
        }
    }
}
