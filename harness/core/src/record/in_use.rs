//! Keeping a second run out of a folder that a first is still writing.
//!
//! Each process of a run holds a shared lock on one file, which the kernel releases however it ends.
//! Under nextest there are moments between tests when none is alive, so the file also names
//! nextest's own process.

use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::{self, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

const FILE: &str = ".in-use";

/// What tells a live process from any other that has had its number.
fn identity(process: u32) -> Option<String> {
    let status = fs::read_to_string(format!("/proc/{process}/stat")).ok()?;
    let boot = fs::read_to_string("/proc/sys/kernel/random/boot_id").unwrap_or_default();
    // After the command's name come its state and, 19 fields later, when it started.
    let mut fields = status.rsplit_once(')')?.1.split_whitespace();
    fields.next().filter(|state| *state != "Z")?;
    Some(format!("{process} {} {}", fields.nth(18)?, boot.trim()))
}

fn is_alive(named: &str) -> bool {
    let process = named.split(' ').next().and_then(|number| number.parse().ok());
    process.and_then(identity).is_some_and(|found| found == named)
}

/// Joins the run that has the folder, or takes the folder if that run is over. The caller has the
/// folder's own lock.
pub(super) fn hold(folder: &Path, run_id: &str, leader: Option<u32>) -> io::Result<File> {
    let mut options = OpenOptions::new();
    options.read(true).append(true).create(true).custom_flags(libc::O_NOFOLLOW);
    let mut file = options.open(folder.join(FILE))?;
    let text = io::read_to_string(&file).unwrap_or_default();
    let (owner, owners_leader) = text.split_once('\n').unwrap_or_default();
    if owner != run_id {
        let is_held = match file.try_lock() {
            Ok(()) => false,
            Err(TryLockError::WouldBlock) => true,
            Err(TryLockError::Error(error)) => return Err(error),
        };
        if is_held || is_alive(owners_leader) {
            return Err(io::Error::other(format!(
                "is in use by run {owner}: wait for that to end, or choose another folder with --out or BATT_OUT"
            )));
        }
        file.set_len(0)?;
        write!(file, "{run_id}\n{}", leader.and_then(identity).unwrap_or_default())?;
    }
    file.lock_shared().map(|()| file)
}
