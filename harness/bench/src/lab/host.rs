//! Whether the runner is still there, as its guardian sees it.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use batt_core::cancel::interruption;

/// The runner speaks every 200 ms. This leaves a third of a second for switching off.
const WATCHDOG: Duration = Duration::from_millis(650);

/// When it last spoke, until it has gone.
#[derive(Clone)]
pub(super) struct Host(Arc<Mutex<Option<Instant>>>);

impl Host {
    pub fn new() -> Self {
        Self(Arc::new(Mutex::new(Some(Instant::now()))))
    }

    fn heard(&self) -> std::sync::MutexGuard<'_, Option<Instant>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn has_spoken(&self) {
        self.heard().iter_mut().for_each(|heard| *heard = Instant::now());
    }

    pub fn has_gone(&self) {
        *self.heard() = None;
    }

    /// For good. A signal to the guardian itself counts as that.
    pub fn is_gone(&self) -> bool {
        self.heard().is_none() || interruption().is_some()
    }

    /// Gone, or silent for too long.
    pub fn is_lost(&self) -> bool {
        self.is_gone() || self.heard().is_some_and(|heard| heard.elapsed() > WATCHDOG)
    }
}
