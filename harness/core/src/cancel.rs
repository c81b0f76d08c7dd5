//! SIGINT, SIGTERM and SIGHUP end a run in good order.

use std::io;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock};

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

static RECEIVED: LazyLock<Arc<AtomicUsize>> = LazyLock::new(Arc::default);

/// From now on those signals abort each running test, which makes its bench safe and records it.
pub fn catch_signals() -> io::Result<()> {
    [SIGINT, SIGTERM, SIGHUP].into_iter().try_for_each(|signal| {
        signal_hook::flag::register_usize(signal, RECEIVED.clone(), signal as usize).map(drop)
    })
}

/// The signal that was caught, if one was.
pub fn interruption() -> Option<i32> {
    Some(RECEIVED.load(Ordering::Relaxed) as i32).filter(|&signal| signal != 0)
}
