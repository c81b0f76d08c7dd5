//! A CAN frame.

use std::fmt;

/// What sort of frame it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FrameKind {
    /// Classic, with data.
    Data,
    /// A request for data.
    Remote,
    /// CAN FD. Only its first eight bytes are kept.
    Fd,
    /// The controller's report of a bus error. The id holds the error's class.
    Error,
}

/// A CAN frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Frame {
    /// What sort it is.
    pub kind: FrameKind,
    /// Its identifier.
    pub id: u32,
    /// Whether that has 29 bits.
    pub extended: bool,
    len: u8,
    bytes: [u8; 8],
}

impl Frame {
    /// A data frame with an 11-bit id. Data past eight bytes is dropped.
    pub fn new(id: u32, data: &[u8]) -> Self {
        let len = data.len().min(8);
        let mut bytes = [0; 8];
        bytes[..len].copy_from_slice(&data[..len]);
        Self { kind: FrameKind::Data, id, extended: false, len: len as u8, bytes }
    }

    /// As [`new`](Self::new), from `len` bytes that are followed by zeros.
    #[inline]
    pub(crate) fn padded(id: u32, bytes: [u8; 8], len: u8) -> Self {
        Self { kind: FrameKind::Data, id, extended: false, len, bytes }
    }

    /// The same frame, with a 29-bit id if `extended`, and as a request for data if `remote`.
    pub fn flagged(self, extended: bool, remote: bool) -> Self {
        Self { extended, kind: if remote { FrameKind::Remote } else { FrameKind::Data }, ..self }
    }

    /// Its data.
    #[inline]
    pub fn data(&self) -> &[u8] {
        &self.bytes[..self.len.into()]
    }

    /// Whether it is a request for data.
    pub fn is_remote(&self) -> bool {
        self.kind == FrameKind::Remote
    }

    /// The id, if this is the kind of frame that CANopen uses.
    #[inline]
    pub fn cob_id(&self) -> Option<u32> {
        (self.kind == FrameKind::Data && !self.extended).then_some(self.id)
    }
}

/// As in a candump log: `704#05`.
impl fmt::Display for Frame {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.kind {
            FrameKind::Error => write!(f, "{:08X}#", self.id | 0x2000_0000)?,
            _ if self.extended => write!(f, "{:08X}#", self.id)?,
            _ => write!(f, "{:03X}#", self.id)?,
        }
        if self.is_remote() {
            return f.write_str("R");
        }
        if self.kind == FrameKind::Fd {
            f.write_str("#0")?;
        }
        self.data().iter().try_for_each(|byte| write!(f, "{byte:02X}"))
    }
}
