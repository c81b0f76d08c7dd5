//! What the tests of a run share in order to look into the twin's firmware.

use std::sync::{Mutex, MutexGuard, PoisonError};

use batt_bench::image::Coverage;
use batt_bench::twin::Gdb;

#[derive(Debug, Default)]
pub(crate) struct Debugging {
    gdb: Mutex<Option<Gdb>>,
    coverage: Mutex<Coverage>,
}

impl Debugging {
    /// The next test to begin gets it.
    pub fn give_gdb(&self, gdb: Option<Gdb>) {
        *self.gdb.lock().unwrap_or_else(PoisonError::into_inner) = gdb;
    }

    pub fn take_gdb(&self) -> Option<Gdb> {
        self.gdb.lock().unwrap_or_else(PoisonError::into_inner).take()
    }

    pub fn coverage(&self) -> MutexGuard<'_, Coverage> {
        self.coverage.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
