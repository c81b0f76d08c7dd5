//! Starting a session.

use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use probe_rs::config::Registry;
use probe_rs::probe::Probe;
use probe_rs::{Permissions, Session, Target};

pub type ProbeResult<T> = Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// probe-rs measures this on the wall clock.
pub const HALT_TIMEOUT: Duration = Duration::from_secs(2);

/// The default permissions forbid a chip erase.
pub fn attach(probe: Probe, chip: &str, under_reset: bool) -> ProbeResult<Session> {
    let (target, permissions, registry) = (target(chip)?, Permissions::new(), Registry::new());
    Ok(if under_reset {
        probe.attach_under_reset_with_registry(target, permissions, &registry)?
    } else {
        probe.attach_with_registry(target, permissions, &registry)?
    })
}

/// Unpacking probe-rs's list of every chip is slow and large, so it is done once and not kept.
fn target(chip: &str) -> ProbeResult<Target> {
    static KNOWN: Mutex<Vec<(String, Target)>> = Mutex::new(Vec::new());
    let mut known = KNOWN.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some((_, target)) = known.iter().find(|(name, _)| name == chip) {
        return Ok(target.clone());
    }
    let target = Registry::from_builtin_families().get_target_by_name(chip)?;
    known.push((chip.to_owned(), target.clone()));
    Ok(target)
}
