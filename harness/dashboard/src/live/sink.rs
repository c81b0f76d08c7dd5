//! Where a session sends what it sees.

use std::sync::Arc;

use batt_can::logs::{Item, Time};

/// Hears of everything, on the session's thread. It must not block for long.
pub type Sink = Arc<dyn Fn(Time, Item) + Send + Sync>;
