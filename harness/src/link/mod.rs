//! The one loop that serves all three cables, and the drivers' state that it keeps current.

mod fixture;
mod logs;
mod pump;

pub(crate) use logs::Logs;
pub(crate) use pump::Link;
