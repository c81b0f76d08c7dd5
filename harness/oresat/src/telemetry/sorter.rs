//! Sorting more frames than memory should hold, through a temporary file.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Read, Seek, Write};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::sync::Arc;

/// What a frame takes in memory besides its bytes.
const OVERHEAD: usize = 64;
const MOST_RUNS: usize = 512;

/// What to sort by, and the frame.
pub(super) type Keyed = ([i64; 4], Vec<u8>);

/// Sorts each batch of frames that fills its memory, and writes it out as a run.
pub(crate) struct Sorter {
    memory: usize,
    batch: Vec<Keyed>,
    used: usize,
    file: Option<File>,
    runs: Vec<Range<u64>>,
}

/// The part of a run that has yet to be read.
struct Run(Arc<File>, Range<u64>);

impl Read for Run {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let room = (self.1.end - self.1.start).min(buffer.len() as u64) as usize;
        let read = self.0.read_at(&mut buffer[..room], self.1.start);
        read.inspect(|count| self.1.start += *count as u64)
    }
}

/// The frames, from the least key.
pub(crate) struct Sorted {
    runs: Vec<BufReader<Run>>,
    /// The next frame of each run with its run's number, and all of the last batch.
    next: BinaryHeap<Reverse<(Keyed, Option<usize>)>>,
}

impl Sorter {
    /// `memory` is in bytes. It can sort 512 times that.
    pub fn new(memory: usize) -> Self {
        Self { memory, batch: Vec::new(), used: 0, file: None, runs: Vec::new() }
    }

    pub fn push(&mut self, frame: Keyed) -> io::Result<()> {
        self.used += OVERHEAD + frame.1.len();
        self.batch.push(frame);
        if self.used < self.memory {
            return Ok(());
        } else if self.runs.len() == MOST_RUNS {
            let limit = (self.memory * MOST_RUNS) >> 20;
            return Err(io::Error::other(format!(
                "they are past the limit of {limit} MiB, so split the log"
            )));
        }
        let file = self.file.take().map_or_else(tempfile::tempfile, Ok)?;
        let mut writer = BufWriter::new(self.file.insert(file));
        self.batch.sort_unstable();
        for (key, bytes) in self.batch.drain(..) {
            let mut numbers = key.into_iter().chain([bytes.len() as i64]);
            numbers.try_for_each(|number| writer.write_all(&number.to_le_bytes()))?;
            writer.write_all(&bytes)?;
        }
        self.used = 0;
        self.runs.push(self.runs.last().map_or(0, |run| run.end)..writer.stream_position()?);
        Ok(())
    }

    pub fn finish(self) -> io::Result<Sorted> {
        let file = self.file.map(Arc::new);
        let run = |part| Some(BufReader::new(Run(file.clone()?, part)));
        let mut sorted = Sorted {
            runs: self.runs.into_iter().filter_map(run).collect(),
            next: self.batch.into_iter().map(|frame| Reverse((frame, None))).collect(),
        };
        (0..sorted.runs.len()).try_for_each(|run| sorted.advance(run))?;
        Ok(sorted)
    }
}

impl Sorted {
    fn advance(&mut self, number: usize) -> io::Result<()> {
        let (run, mut header) = (&mut self.runs[number], [[0; 8]; 5]);
        if !run.fill_buf()?.is_empty() {
            run.read_exact(header.as_flattened_mut())?;
            let [key @ .., length] = header.map(i64::from_le_bytes);
            let mut bytes = vec![0; length as usize];
            run.read_exact(&mut bytes)?;
            self.next.push(Reverse(((key, bytes), Some(number))));
        }
        Ok(())
    }

    pub fn take(&mut self) -> io::Result<Option<Keyed>> {
        let Some(Reverse((frame, run))) = self.next.pop() else { return Ok(None) };
        run.map_or(Ok(()), |run| self.advance(run)).map(|()| Some(frame))
    }
}
