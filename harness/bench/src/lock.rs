//! One user of a card at a time, across processes.

use std::fs::{self, File, OpenOptions, Permissions, TryLockError};
use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::time::Duration;

use batt_core::cancel::interruption;
use batt_core::{BenchError, Outcome, Stop, printable};

/// An OS lock, which the kernel releases however the holder ends. Its file names the holder.
#[derive(Debug)]
pub struct CardLock(#[expect(dead_code, reason = "closing the file unlocks it")] File);

impl CardLock {
    /// Returns the holder's description if the card is taken.
    pub fn try_acquire(
        state_dir: &Path,
        serial: &str,
        purpose: &str,
    ) -> Result<Result<Self, String>, BenchError> {
        let path = state_dir.join(format!("{}.lock", serial.to_lowercase()));
        let attempt = || {
            let mut file = open_shared(state_dir, &path)?;
            match file.try_lock() {
                Ok(()) => {}
                Err(TryLockError::WouldBlock) => {
                    return Ok(Err(printable(fs::read_to_string(&path)?.trim())));
                }
                Err(TryLockError::Error(error)) => return Err(error),
            }
            let user = std::env::var("USER").unwrap_or_else(|_| "an unknown user".into());
            let since = jiff::Timestamp::now().strftime("%F %T UTC");
            file.set_len(0)?;
            file.write_all(
                format!(
                    "{user}, process {}, running {purpose} since {since}\n",
                    std::process::id()
                )
                .as_bytes(),
            )?;
            Ok(Ok(Self(file)))
        };
        attempt().map_err(BenchError::file(&path))
    }

    /// Waits for the card, and tells `waiting` of each holder in turn.
    pub fn acquire(
        state_dir: &Path,
        serial: &str,
        purpose: &str,
        waiting: &dyn Fn(&str),
    ) -> Outcome<Self> {
        let mut announced = String::new();
        loop {
            match Self::try_acquire(state_dir, serial, purpose)? {
                Ok(lock) => return Ok(lock),
                Err(holder) if holder.is_empty() || holder == announced => {}
                Err(holder) => {
                    waiting(&holder);
                    announced = holder;
                }
            }
            if let Some(signal) = interruption() {
                return Err(Stop::Aborted(signal));
            }
            std::thread::sleep(Duration::from_millis(50));
        }
    }
}

/// A person and a CI runner are different users of one rig, so what we create is open to both.
fn open_shared(folder: &Path, path: &Path) -> std::io::Result<File> {
    if !folder.exists() {
        fs::create_dir_all(folder)?;
        _ = fs::set_permissions(folder, Permissions::from_mode(0o777));
    }
    // Anyone can write here, so a link must not lead us to truncate some other file.
    let mut options = OpenOptions::new();
    std::os::unix::fs::OpenOptionsExt::custom_flags(&mut options, libc::O_NOFOLLOW);
    let file = options.read(true).write(true).create(true).truncate(false).open(path)?;
    _ = file.set_permissions(Permissions::from_mode(0o666));
    Ok(file)
}
