//! Finding the runs in and under the folders that were named.

use std::fs;
use std::path::{Path, PathBuf};

use batt_core::InputError;

/// How far under a named folder a run may be. `lot/card/earlier/3` is three deep.
const DEPTH: usize = 6;
const MOST_FOLDERS: usize = 100_000;

#[derive(Default)]
struct Search {
    runs: Vec<PathBuf>,
    visited: usize,
}

impl Search {
    fn visit(&mut self, folder: &Path, depth: usize) -> Result<(), InputError> {
        let refuse = |cause: String| InputError::new(folder.display(), cause);
        self.visited += 1;
        if self.visited > MOST_FOLDERS {
            return Err(refuse(format!("is past the limit of {MOST_FOLDERS} folders: name fewer")));
        }
        let entries = fs::read_dir(folder).and_then(Iterator::collect::<Result<Vec<_>, _>>);
        let mut entries = entries.map_err(|cause| refuse(format!("cannot be read: {cause}")))?;
        entries.sort_by_cached_key(fs::DirEntry::file_name);
        // A manifest with no record is a run that has been damaged, and reading it says so.
        let is_a_run = (entries.iter()).any(|entry| {
            ["run.json", "manifest.sha256"].iter().any(|name| entry.file_name() == *name)
        });
        self.runs.extend(is_a_run.then(|| folder.to_owned()));
        for entry in entries.iter().filter(|_| depth < DEPTH) {
            let is_wanted = !is_a_run || entry.file_name() != "logs";
            if is_wanted && entry.path().is_dir() {
                self.visit(&entry.path(), depth + 1)?;
            }
        }
        Ok(())
    }
}

/// The folder of every run, earlier ones included. Each of `given` must hold at least one.
pub(super) fn runs_under(given: &[PathBuf]) -> Result<Vec<PathBuf>, InputError> {
    let mut search = Search::default();
    for path in given {
        let before = search.runs.len();
        if path.is_file() && path.ends_with("run.json") {
            search.runs.push(path.with_file_name("."));
        } else if path.is_file() {
            let cause =
                "is not a run's folder; for a log, give the folder that `check --out` writes";
            return Err(InputError::new(path.display(), cause));
        } else {
            search.visit(path, 0)?;
        }
        if search.runs.len() == before {
            return Err(InputError::new(path.display(), "holds no run.json"));
        }
    }
    Ok(search.runs)
}
