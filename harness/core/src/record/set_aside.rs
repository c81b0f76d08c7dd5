//! Moving a finished run, and its reports, out of the way of a new one.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use super::manifest::{MANIFEST, NEXT};
use super::{JOURNAL, LOGS, RECORD};

const EARLIER: &str = "earlier";

/// The titles of a suite's, a device's, a log's and a learning run's report.
pub const TITLES: [&str; 4] = [
    "Battery card readiness report",
    "Battery system readiness report",
    "Battery log check",
    "Gauge learning report",
];
/// The titles of an acceptance stage's and a flight card's report.
pub const FLIGHT_TITLES: [&str; 2] = ["Cell acceptance report", "Flight card readiness report"];

/// Goes by how the file begins, since a report may have any name, and other files are the user's.
fn is_a_report(path: &Path) -> bool {
    let mut start = Vec::new();
    let is_file = path.symlink_metadata().is_ok_and(|metadata| metadata.is_file());
    if !is_file || File::open(path).and_then(|f| f.take(1024).read_to_end(&mut start)).is_err() {
        return false;
    }
    // A shell may have saved it as UTF-16.
    start.retain(|byte| byte.is_ascii() && *byte != 0);
    let start = String::from_utf8_lossy(&start);
    let has_a_title =
        TITLES.iter().chain(&FLIGHT_TITLES).any(|title| start.contains(&format!("{title}: ")));
    ["<!DOCTYPE html>", "# ", "%PDF"].iter().any(|form| start.starts_with(form)) && has_a_title
        || start.starts_with("<?xml") && start.contains("<testsuites name=\"batt-hil\"")
}

pub(super) fn set_aside(folder: &Path) -> io::Result<()> {
    let entries = fs::read_dir(folder)?.flatten();
    let mut names: Vec<_> =
        entries.filter(|entry| is_a_report(&entry.path())).map(|entry| entry.file_name()).collect();
    let has_a_run = [RECORD, JOURNAL].iter().any(|name| folder.join(name).exists());
    if has_a_run {
        // The record goes last, so that a kill on the way leaves it to be moved again.
        let own = [LOGS, MANIFEST, NEXT, JOURNAL, RECORD].into_iter();
        names.extend(own.filter(|name| folder.join(name).exists()).map(Into::into));
    }
    if names.is_empty() {
        return Ok(());
    }
    let mut candidates = (1..).map(|number| folder.join(format!("{EARLIER}/{number}")));
    let earlier = candidates.find(|folder| !folder.exists()).unwrap_or_default();
    fs::create_dir_all(&earlier)?;
    names.iter().try_for_each(|name| fs::rename(folder.join(name), earlier.join(name)))
}

/// The folders of every other run that has used this folder. If it is itself an earlier run's, those
/// are the runs before it and after it.
pub fn other_runs(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let whole = folder.canonicalize()?;
    let shared = whole.parent().filter(|parent| parent.ends_with(EARLIER)).and_then(Path::parent);
    let top = shared.unwrap_or(folder);
    let mut folders = match fs::read_dir(top.join(EARLIER)) {
        Ok(entries) => entries.map(|entry| Ok(entry?.path())).collect::<io::Result<_>>()?,
        Err(error) if error.kind() == io::ErrorKind::NotFound => Vec::new(),
        Err(error) => return Err(error),
    };
    folders.sort_by_key(|folder: &PathBuf| (folder.as_os_str().len(), folder.clone()));
    folders.extend(shared.map(Path::to_owned));
    let holds_a_run = |other: &PathBuf| [RECORD, MANIFEST].iter().any(|n| other.join(n).exists());
    folders.retain(|other| *other != whole && holds_a_run(other));
    Ok(folders)
}
