//! Lines of any ending, in fixed memory.

use std::io::{self, BufRead};

/// A recording's history is the longest line in any format.
const LONGEST: usize = 160 * 1024;

pub(super) struct Lines {
    source: Box<dyn BufRead + Send>,
    line: Vec<u8>,
    after_cr: bool,
    pub number: u64,
    /// The line was cut short, by its length or by the end of the file.
    pub cut: bool,
}

impl Lines {
    pub fn new(source: Box<dyn BufRead + Send>) -> Self {
        Self { source, line: Vec::new(), after_cr: false, number: 0, cut: false }
    }

    /// Moves to the next line, and returns whether there is one.
    pub fn advance(&mut self) -> io::Result<bool> {
        self.line.clear();
        self.cut = false;
        loop {
            let buffer = self.source.fill_buf()?;
            let skip =
                usize::from(std::mem::take(&mut self.after_cr) && buffer.first() == Some(&b'\n'));
            if buffer.is_empty() {
                self.number += 1;
                self.cut = true;
                return Ok(!self.line.is_empty());
            }
            let rest = &buffer[skip..];
            let end = memchr::memchr2(b'\n', b'\r', rest);
            let text = &rest[..end.unwrap_or(rest.len())];
            let room = LONGEST - self.line.len();
            self.cut |= text.len() > room;
            self.line.extend_from_slice(&text[..text.len().min(room)]);
            self.after_cr = end.is_some_and(|end| rest[end] == b'\r');
            let used = skip + text.len() + usize::from(end.is_some());
            self.source.consume(used);
            if end.is_some() {
                self.number += 1;
                return Ok(true);
            }
        }
    }

    /// Without the space around it, or the mark that joining two files can leave at its start.
    pub fn line(&self) -> &[u8] {
        let line = self.line.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(&self.line);
        line.strip_suffix(b"\x1A").unwrap_or(line).trim_ascii()
    }

    pub fn is_too_long(&self) -> bool {
        self.cut && self.line.len() == LONGEST
    }
}
