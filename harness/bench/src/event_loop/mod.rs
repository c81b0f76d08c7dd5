//! The one loop that serves all three cables, and the drivers' state that it keeps current.

mod edge;
mod fixture;
mod gap;
mod logs;
mod pump;
mod watcher;

pub use edge::{Edge, Mark};
pub use logs::Logs;
pub use pump::{EventLoop, runtime};
pub use watcher::Watcher;
