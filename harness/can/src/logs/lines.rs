//! Lines of any ending, in fixed memory.

use std::io::{self, Read};
use std::ops::Range;

/// A recording's history is the longest line in any format.
const LONGEST: usize = 160 * 1024;
const READ_AT_ONCE: usize = 64 * 1024;

pub(super) struct Lines {
    source: Box<dyn Read + Send>,
    buffer: Vec<u8>,
    /// The parts of the buffer that are the present line, and that come after it.
    line: Range<usize>,
    rest: Range<usize>,
    after_cr: bool,
    pub number: u64,
    /// The file ends before the line does.
    pub is_open: bool,
    pub is_too_long: bool,
}

impl Lines {
    pub fn new(source: Box<dyn Read + Send>) -> Self {
        let (line, rest, after_cr, number, is_open, is_too_long) = Default::default();
        let buffer = vec![0; LONGEST + READ_AT_ONCE];
        Self { source, buffer, line, rest, after_cr, number, is_open, is_too_long }
    }

    /// Moves to the next line, and returns whether there is one.
    #[inline]
    pub fn advance(&mut self) -> io::Result<bool> {
        (self.number, self.is_too_long) = (self.number + 1, false);
        let mut searched = 0;
        loop {
            if !self.rest.is_empty() && std::mem::take(&mut self.after_cr) {
                self.rest.start += usize::from(self.buffer[self.rest.start] == b'\n');
            }
            let from = self.rest.start + searched;
            if let Some(at) = memchr::memchr2(b'\n', b'\r', &self.buffer[from..self.rest.end]) {
                self.after_cr = self.buffer[from + at] == b'\r';
                self.line = std::mem::replace(&mut self.rest.start, from + at + 1)..from + at;
                self.is_too_long |= self.line.len() > LONGEST;
                return Ok(true);
            }
            searched = self.rest.len().min(LONGEST);
            if !self.refill()? {
                (self.line, self.is_open) = (std::mem::take(&mut self.rest), true);
                return Ok(!self.line.is_empty());
            }
        }
    }

    /// Keeps the start of the unfinished line, and returns whether the file had more.
    #[cold]
    fn refill(&mut self) -> io::Result<bool> {
        self.is_too_long |= self.rest.len() > LONGEST;
        let kept = self.rest.len().min(LONGEST);
        if self.rest.start > 0 {
            self.buffer.copy_within(self.rest.start..self.rest.start + kept, 0);
        }
        self.rest = 0..kept;
        loop {
            match self.source.read(&mut self.buffer[kept..kept + READ_AT_ONCE]) {
                Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
                read => return read.inspect(|count| self.rest.end += count).map(|count| count > 0),
            }
        }
    }

    /// Without the space around it, or the mark that joining two files can leave at its start.
    #[inline]
    pub fn line(&self) -> &[u8] {
        let line = &self.buffer[self.line.clone()];
        let line = line.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(line);
        line.strip_suffix(b"\x1A").unwrap_or(line).trim_ascii()
    }
}
