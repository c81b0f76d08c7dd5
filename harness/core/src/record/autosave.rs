//! Saving a test's record while it runs, so that a kill loses nothing that it had found.
//!
//! A slow disk must not starve the fixture's watchdog, so the writing has a thread of its own.

use std::sync::mpsc;
use std::thread::JoinHandle;
use std::time::Duration;

use super::{Store, TestRecord};

/// Well inside the watchdog's time.
const LONGEST_WAIT: Duration = Duration::from_millis(250);

/// Dropping it waits for the last save.
pub struct Autosave {
    /// The record that stays if the process is killed before it has found anything.
    pub begun: TestRecord,
    /// Each record goes with a sender, which is dropped once the record is on disk.
    queue: Option<mpsc::Sender<(TestRecord, mpsc::Sender<()>)>>,
    writer: Option<JoinHandle<()>>,
}

impl Autosave {
    /// Starts the thread that writes to `store`.
    pub fn new(store: Store, begun: TestRecord) -> Self {
        let (queue, waiting) = mpsc::channel();
        let writer = std::thread::spawn(move || {
            while let Ok(first) = waiting.recv() {
                let batch: Vec<_> = [first].into_iter().chain(waiting.try_iter()).collect();
                // If this fails, so does the write at the end of the test, which is reported.
                _ = batch.last().map(|(latest, _)| store.add(latest));
            }
        });
        Self { begun, queue: Some(queue), writer: Some(writer) }
    }

    /// With `wait`, it gives the disk a moment to take the record before it returns.
    pub fn save(&self, record: TestRecord, wait: bool) {
        let (saved, done) = mpsc::channel();
        if let Some(queue) = &self.queue {
            _ = queue.send((record, saved));
        }
        if wait {
            _ = done.recv_timeout(LONGEST_WAIT);
        }
    }
}

impl Drop for Autosave {
    fn drop(&mut self) {
        self.queue = None;
        self.writer.take().map(JoinHandle::join);
    }
}
