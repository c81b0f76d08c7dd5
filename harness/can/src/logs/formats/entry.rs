//! What the parsers give.

use std::io;

use crate::Frame;
use crate::logs::Time;

/// What a line of text turned out to be. `None` in its place is a line that could not be read.
pub(in crate::logs) enum Parsed<'a> {
    /// With the name of its bus.
    Frame(Option<Time>, &'a [u8], Frame),
    Radio {
        time: Option<Time>,
        /// The line has what may be a date, in a form that is not known or is ambiguous.
        has_bad_date: bool,
        bytes: Vec<u8>,
    },
    /// A header whose date cannot be read.
    BadDate,
    /// A header, a comment, or an event that is no frame.
    Other,
}

/// One part of a binary file.
pub(in crate::logs) enum Entry {
    /// With the number of its bus.
    Frame(Option<Time>, u64, Frame),
    Radio {
        time: Option<Time>,
        bytes: Vec<u8>,
        /// The file ended with nothing to show that the frame had.
        is_open: bool,
    },
    /// With where it is.
    Unreadable(String),
}

/// A format that is not text.
pub(in crate::logs) trait Binary: Send {
    /// The next entry, or `None` at the end. Nothing can be read after an error.
    fn read(&mut self) -> io::Result<Option<Entry>>;

    /// Once it has ended: why the file is of no use, if it held only things that are not frames.
    fn refusal(&self) -> Option<String> {
        None
    }
}
