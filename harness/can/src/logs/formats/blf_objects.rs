//! Taking a BLF's objects out of its containers, and finding the next good one after damage.

use std::io::{self, Read};

const MARK: &[u8] = b"LOBJ";
const CONTAINER: u32 = 10;
const BASE_HEADER: usize = 16;
const CONTAINER_HEADER: usize = 32;
/// Vector's own containers hold 128 KiB.
const LARGEST: usize = 8 << 20;

/// A little-endian number of `size` bytes.
pub(super) fn field(bytes: &[u8], at: usize, size: usize) -> Option<u64> {
    Some(
        bytes.get(at..at + size)?.iter().rev().fold(0, |value, &byte| value << 8 | u64::from(byte)),
    )
}

/// An object's size and type, from its first 16 bytes.
fn base_header(bytes: &[u8]) -> Option<(usize, u32)> {
    let (size, kind) = (field(bytes, 8, 4)? as usize, field(bytes, 12, 4)? as u32);
    (bytes.starts_with(MARK) && (BASE_HEADER..=LARGEST).contains(&size)).then_some((size, kind))
}

/// Bytes that are waiting to be read as objects.
#[derive(Default)]
struct Queue {
    bytes: Vec<u8>,
    next: usize,
    /// How many bytes came before `bytes`.
    dropped: u64,
    /// After damage, where an object starts is not known.
    is_searching: bool,
}

impl Queue {
    fn waiting(&self) -> &[u8] {
        &self.bytes[self.next..]
    }

    fn drop_used(&mut self) {
        self.dropped += self.next as u64;
        self.bytes.drain(..std::mem::take(&mut self.next));
    }

    /// Moves on to the next mark, or to the last bytes, which could begin one.
    fn search(&mut self) {
        let rest = &self.waiting()[1..];
        let end = rest.len().saturating_sub(MARK.len());
        self.next += 1 + memchr::memmem::find(rest, MARK).unwrap_or(end);
    }
}

pub(super) enum Next<'a> {
    /// With its type.
    Object(u32, &'a [u8]),
    /// Objects were lost at this place.
    Damage(String),
    End,
}

enum Refill {
    Done,
    Damaged,
    End,
}

pub(super) struct Objects {
    source: Box<dyn Read + Send>,
    /// What ended the source early. It is kept until all that came before it has been used.
    failure: Option<io::Error>,
    file: Queue,
    unpacked: Queue,
    /// Where in the file the latest container starts.
    place: u64,
    has_containers: bool,
}

impl Objects {
    /// `offset` is how much of the file came before `source`.
    pub fn new(source: Box<dyn Read + Send>, offset: u64) -> Self {
        let (file, unpacked) = (Queue { dropped: offset, ..Queue::default() }, Queue::default());
        Self { source, failure: None, file, unpacked, place: offset, has_containers: false }
    }

    pub fn read(&mut self) -> io::Result<Next<'_>> {
        loop {
            let queue = &mut self.unpacked;
            // An object is followed by up to three bytes of padding.
            let padding =
                queue.waiting().iter().take(4).take_while(|&&byte| byte != MARK[0]).count();
            let waiting = &queue.waiting()[padding..];
            let left = waiting.len();
            match base_header(waiting).filter(|(_, kind)| *kind != CONTAINER) {
                Some((size, kind)) if size <= left => {
                    queue.is_searching = false;
                    queue.next += padding + size;
                    let end = queue.next;
                    return Ok(Next::Object(kind, &self.unpacked.bytes[end - size..end]));
                }
                None if left >= BASE_HEADER => {
                    queue.search();
                    if !std::mem::replace(&mut queue.is_searching, true) {
                        let place = format!("an object in the container at byte {}", self.place);
                        return Ok(Next::Damage(place));
                    }
                }
                _ => match self.refill() {
                    Refill::Done => {}
                    Refill::Damaged => {
                        self.unpacked = Queue { is_searching: true, ..Queue::default() };
                        if !std::mem::replace(&mut self.file.is_searching, true) {
                            let place = format!("the container at byte {}", self.place);
                            return Ok(Next::Damage(place));
                        }
                    }
                    Refill::End => {
                        let cut = (left > 0).then(|| io::ErrorKind::UnexpectedEof.into());
                        return self.failure.take().or(cut).map_or(Ok(Next::End), Err);
                    }
                },
            }
        }
    }

    /// Returns whether the file has so many more bytes.
    fn load(&mut self, length: usize) -> bool {
        if self.file.waiting().len() < length && self.failure.is_none() {
            if self.file.next >= self.file.bytes.len() / 2 {
                self.file.drop_used();
            }
            let missing = (length - self.file.waiting().len()) as u64;
            self.failure =
                self.source.by_ref().take(missing).read_to_end(&mut self.file.bytes).err();
        }
        self.file.waiting().len() >= length
    }

    fn note_cut(&mut self) {
        self.failure.get_or_insert_with(|| io::ErrorKind::UnexpectedEof.into());
    }

    /// Unpacks the next container.
    fn refill(&mut self) -> Refill {
        self.unpacked.drop_used();
        // Passes over the last container's padding.
        while self.load(1) && self.file.waiting()[0] == 0 {
            self.file.next += 1;
        }
        if !self.load(BASE_HEADER) {
            if !self.file.waiting().is_empty() && !self.file.is_searching {
                self.note_cut();
            }
            return Refill::End;
        }
        self.place = self.file.dropped + self.file.next as u64;
        match base_header(self.file.waiting()).and_then(|(size, kind)| self.unpack(size, kind)) {
            Some(used) => {
                (self.file.next, self.file.is_searching) = (self.file.next + used, false);
                Refill::Done
            }
            None => {
                self.file.search();
                Refill::Damaged
            }
        }
    }

    /// Returns how much of the file it used, or `None` if it is damaged.
    fn unpack(&mut self, size: usize, kind: u32) -> Option<usize> {
        let is_whole = self.load(size);
        let object = &self.file.bytes[self.file.next..];
        let (object, out) = (&object[..size.min(object.len())], &mut self.unpacked.bytes);
        self.has_containers |= kind == CONTAINER;
        let promised = field(object, 24, 4).unwrap_or(0) as usize;
        match (field(object, 16, 2), object.get(CONTAINER_HEADER..)) {
            // The oldest files have no containers.
            _ if !self.has_containers => out.extend(object),
            _ if kind != CONTAINER => return None,
            (Some(0), Some(plain)) if size - CONTAINER_HEADER == promised => out.extend(plain),
            (Some(2), Some(packed)) => {
                let mut decoder = flate2::bufread::ZlibDecoder::new(packed);
                match decoder.by_ref().take(LARGEST as u64 + 1).read_to_end(out) {
                    // Its checksum vouches for it, even if its size is wrong.
                    Ok(length) if (promised..=LARGEST).contains(&length) => {
                        return Some(CONTAINER_HEADER + decoder.total_in() as usize);
                    }
                    Err(cause) if cause.kind() != io::ErrorKind::UnexpectedEof => return None,
                    // What there is of a container that was cut off is still worth reading.
                    _ if !is_whole => {}
                    _ => return None,
                }
            }
            (_, None) if !is_whole => {}
            _ => return None,
        }
        let used = object.len();
        if !is_whole {
            self.note_cut();
        }
        Some(used)
    }
}
