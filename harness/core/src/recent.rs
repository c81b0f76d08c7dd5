//! The latest events of one kind, in bounded memory.

use std::collections::VecDeque;

use crate::BenchError;

/// More than an hour of heartbeats.
const KEPT: usize = 4096;

/// The last 4096 events `T`, each with its time `K`.
#[derive(Debug)]
pub struct Recent<K, T> {
    items: VecDeque<(K, T)>,
    newest_dropped: Option<K>,
}

impl<K, T> Default for Recent<K, T> {
    fn default() -> Self {
        Self { items: VecDeque::new(), newest_dropped: None }
    }
}

impl<K: Copy + PartialOrd, T: Clone> Recent<K, T> {
    /// Adds an event, which must be no earlier than the last. If it is full, the oldest goes.
    pub fn push(&mut self, time: K, item: T) {
        if self.items.len() == KEPT {
            self.newest_dropped = self.items.pop_front().map(|(time, _)| time);
        }
        self.items.push_back((time, item));
    }

    /// Refuses a span that is no longer whole, since what is missing could be the very event sought.
    pub fn since(&self, start: K) -> Result<impl Iterator<Item = &T>, BenchError> {
        if self.newest_dropped.is_some_and(|dropped| dropped >= start) {
            return Err(BenchError::Wiring(format!(
                "more than {KEPT} events came in one step of the test: look for a chattering signal"
            )));
        }
        let first = self.items.partition_point(|(time, _)| *time < start);
        Ok(self.items.range(first..).map(|(_, item)| item))
    }
}
