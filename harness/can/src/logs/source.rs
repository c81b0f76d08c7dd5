//! Telling the formats apart by a file's first bytes.

use std::io::{self, BufReader, Cursor, Read};

use encoding_rs::{UTF_16BE, UTF_16LE};

use super::formats::blf::{self, Blf};
use super::formats::kiss::Kiss;
use super::formats::pcap::Pcap;
use super::formats::raw::Raw;
use super::formats::{Binary, foreign};
use super::lines::Lines;
use crate::ax25;

/// Enough to tell text from anything else. To wait for more would hold up a live bus's first lines.
const GLANCE: u64 = 16;
/// Enough to find a whole header in a radio's stream that was joined in the middle of a frame.
const LOOK: u64 = 512;

type Source = Box<dyn Read + Send>;

pub(super) enum Opened {
    Text(Lines),
    Binary(Box<dyn Binary>),
    /// What it is, and how to convert it.
    Foreign(String),
}

/// The first bytes, and a reader that still begins with them.
fn peek(mut source: Source, length: u64) -> io::Result<(Vec<u8>, Source)> {
    let mut start = Vec::new();
    source.by_ref().take(length).read_to_end(&mut start)?;
    Ok((start.clone(), Box::new(Cursor::new(start).chain(source))))
}

fn binary(format: impl Binary + 'static) -> io::Result<Opened> {
    Ok(Opened::Binary(Box::new(format)))
}

pub(super) fn open(source: Source) -> io::Result<Opened> {
    let (mut start, mut source) = peek(source, GLANCE)?;
    if start.starts_with(b"\x1F\x8B") {
        (start, source) = peek(Box::new(flate2::read::MultiGzDecoder::new(source)), GLANCE)?;
    }
    if start.starts_with(blf::MAGIC) {
        return binary(Blf::open(Box::new(BufReader::new(source)))?);
    } else if Pcap::starts(&start) {
        return binary(Pcap::open(BufReader::new(source))?);
    } else if let Some(advice) = foreign::by_start(&start) {
        return Ok(Opened::Foreign(advice));
    } else if Kiss::starts(&start) {
        return binary(Kiss::new(BufReader::new(source)));
    }
    if !start.iter().all(|byte| byte.is_ascii_graphic() || byte.is_ascii_whitespace()) {
        (start, source) = peek(source, LOOK)?;
        match (0..start.len()).find(|&at| ax25::header_length(&start[at..]).is_some()) {
            Some(at) if Kiss::starts(&start[at.saturating_sub(2)..]) || start[..at] == [0] => {
                return binary(Kiss::new(BufReader::new(source)));
            }
            Some(_) => return binary(Raw::new(source)),
            None => {}
        }
    }
    let wide = match start[..] {
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => {
            return Err(io::Error::other("it is UTF-32, so save it as UTF-8"));
        }
        [0xFF, 0xFE, ..] | [1..=255, 0, ..] => Some(UTF_16LE),
        [0xFE, 0xFF, ..] | [0, 1..=255, ..] => Some(UTF_16BE),
        _ => None,
    };
    if wide.is_some() {
        source =
            Box::new(encoding_rs_io::DecodeReaderBytesBuilder::new().encoding(wide).build(source));
    }
    Ok(Opened::Text(Lines::new(source)))
}
