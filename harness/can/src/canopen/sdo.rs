//! The client's side of an SDO transfer, expedited or segmented, with no I/O of its own.

use std::fmt;

type Bytes = [u8; 8];

/// The most that an upload may bring. The card's longest object is a version string.
const UPLOAD_LIMIT: usize = 64 * 1024;
const TOGGLE: u8 = 0x10;

/// The code with which a node refused a read or a write: a service data object (SDO) transfer.
///
/// ```
/// # use batt_can::canopen as batt_harness;
/// use batt_harness::SdoAbort;
///
/// assert_eq!(SdoAbort(0x0601_0002).to_string(), "SDO abort 0x06010002 (read-only)");
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SdoAbort(pub u32);

impl SdoAbort {
    /// The other side did not answer in time.
    #[doc(hidden)]
    pub const TIMEOUT: Self = Self(0x0504_0000);
    /// An error with no code of its own.
    #[doc(hidden)]
    pub const GENERAL: Self = Self(0x0800_0000);
}

impl fmt::Display for SdoAbort {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let meaning = match self.0 {
            0x0503_0000 => " (toggle bit not alternated)",
            0x0504_0000 => " (timed out)",
            0x0504_0001 => " (unknown command)",
            0x0601_0001 => " (write-only)",
            0x0601_0002 => " (read-only)",
            0x0602_0000 => " (no such object)",
            0x0607_0010 | 0x0607_0012 | 0x0607_0013 => " (wrong length)",
            0x0609_0011 => " (no such sub-index)",
            0x0609_0030 => " (value out of range)",
            _ => "",
        };
        write!(f, "SDO abort {:#010x}{meaning}", self.0)
    }
}

/// Why a transfer failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SdoError {
    /// The node refused it.
    Aborted(SdoAbort),
    /// The node broke the protocol in this way.
    Protocol(&'static str),
}

/// What to do after a reply.
#[derive(Debug, PartialEq, Eq)]
pub enum Step {
    /// Send this request, and wait for its reply.
    Send(Bytes),
    /// The reply belongs to some earlier request.
    Stale,
    /// The transfer is over. A read gives its data, and a write gives none.
    Done(Result<Vec<u8>, SdoError>),
}

#[derive(Clone, Copy, Debug)]
enum Phase {
    StartUpload,
    /// With the size, if the node gave one.
    Upload(Option<usize>),
    StartDownload,
    /// With the number of bytes sent.
    Download(usize),
}

/// One read or write of an object. The caller sends its requests and brings it the replies.
#[derive(Debug)]
pub struct Transfer {
    /// The index and sub-index, as on the wire.
    object: [u8; 3],
    phase: Phase,
    data: Vec<u8>,
    toggle: u8,
}

fn frame(command: u8, parts: &[&[u8]]) -> Bytes {
    let mut frame = [command, 0, 0, 0, 0, 0, 0, 0];
    frame[1..].iter_mut().zip(parts.concat()).for_each(|(slot, byte)| *slot = byte);
    frame
}

impl Transfer {
    /// A download of `write`, or else an upload. Also returns the first request.
    pub fn begin(index: u16, sub: u8, write: Option<&[u8]>) -> (Self, Bytes) {
        let [low, high] = index.to_le_bytes();
        let object = [low, high, sub];
        let (phase, request) = match write {
            None => (Phase::StartUpload, frame(0x40, &[&object])),
            Some(data) if is_expedited(data) => {
                (Phase::StartDownload, frame(0x23 | (4 - data.len() as u8) << 2, &[&object, data]))
            }
            Some(data) => {
                (Phase::StartDownload, frame(0x21, &[&object, &(data.len() as u32).to_le_bytes()]))
            }
        };
        (Self { object, phase, data: write.unwrap_or_default().to_vec(), toggle: 0 }, request)
    }

    /// The request that gives the transfer up.
    pub fn abort(&self, code: SdoAbort) -> Bytes {
        frame(0x80, &[&self.object, &code.0.to_le_bytes()])
    }

    /// Takes a reply from the node.
    pub fn take(&mut self, reply: Bytes) -> Step {
        let [command, _, _, _, word @ ..] = reply;
        let is_ours = reply[1..4] == self.object;
        let in_segments = matches!(self.phase, Phase::Upload(_) | Phase::Download(_));
        match (self.phase, command >> 5) {
            (_, 4) if is_ours || in_segments => {
                Step::Done(Err(SdoError::Aborted(SdoAbort(u32::from_le_bytes(word)))))
            }
            (Phase::StartUpload, 2) if is_ours && command & 2 != 0 => {
                let unused = if command & 1 != 0 { command >> 2 & 3 } else { 0 };
                Step::Done(Ok(word[..4 - usize::from(unused)].to_vec()))
            }
            (Phase::StartUpload, 2) if is_ours => {
                self.phase =
                    Phase::Upload((command & 1 != 0).then_some(u32::from_le_bytes(word) as usize));
                Step::Send(frame(0x60, &[]))
            }
            (Phase::StartDownload, 3) if is_ours && is_expedited(&self.data) => {
                Step::Done(Ok(Vec::new()))
            }
            (Phase::StartDownload, 3) if is_ours => self.download_segment(0),
            (Phase::Upload(_), 0) | (Phase::Download(_), 1) if command & TOGGLE != self.toggle => {
                Step::Done(Err(SdoError::Protocol("a segment with the wrong toggle bit")))
            }
            (Phase::Upload(size), 0) => self.upload_segment(size, reply),
            (Phase::Download(sent), 1) if sent == self.data.len() => Step::Done(Ok(Vec::new())),
            (Phase::Download(sent), 1) => {
                self.toggle ^= TOGGLE;
                self.download_segment(sent)
            }
            _ => Step::Stale,
        }
    }

    fn upload_segment(&mut self, size: Option<usize>, reply: Bytes) -> Step {
        let (segment, last) = (&reply[1..8 - usize::from(reply[0] >> 1 & 7)], reply[0] & 1 != 0);
        self.data.extend(segment);
        self.toggle ^= TOGGLE;
        let problem = match size {
            _ if self.data.len() > UPLOAD_LIMIT => "an object of more than 64 KiB",
            _ if segment.is_empty() && !last => "an empty segment before the last",
            Some(size) if self.data.len() > size || last && self.data.len() != size => {
                "a length other than the one announced"
            }
            _ if last => return Step::Done(Ok(std::mem::take(&mut self.data))),
            _ => return Step::Send(frame(0x60 | self.toggle, &[])),
        };
        Step::Done(Err(SdoError::Protocol(problem)))
    }

    fn download_segment(&mut self, sent: usize) -> Step {
        let end = self.data.len().min(sent + 7);
        self.phase = Phase::Download(end);
        let command =
            self.toggle | (7 - (end - sent) as u8) << 1 | u8::from(end == self.data.len());
        Step::Send(frame(command, &[&self.data[sent..end]]))
    }
}

fn is_expedited(data: &[u8]) -> bool {
    (1..=4).contains(&data.len())
}
