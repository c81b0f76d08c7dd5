use std::path::Path;
use std::process::{Command, Output};

use batt_core::Verdict;
use batt_core::record::{Measurement, RunRecord};
use tempfile::TempDir;

pub struct Ran {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
    pub folder: TempDir,
}

/// The binary, with none of this process's `BATT_*` settings.
pub fn command(folder: &Path) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_batt-hil"));
    for (name, _) in
        std::env::vars_os().filter(|(name, _)| name.to_string_lossy().starts_with("BATT_"))
    {
        command.env_remove(name);
    }
    command.current_dir(folder).env("BATT_OUT", "out");
    command
}

impl Ran {
    pub fn from(output: Output, folder: TempDir) -> Self {
        let [stdout, stderr] =
            [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Self { code: output.status.code().unwrap_or(-1), stdout, stderr, folder }
    }

    /// Runs another command in the same folder.
    pub fn then(self, arguments: &str) -> Self {
        Self::from(
            command(self.folder.path()).args(arguments.split_whitespace()).output().unwrap(),
            self.folder,
        )
    }

    pub fn record(&self) -> RunRecord {
        RunRecord::open(&self.folder.path().join("out"))
            .unwrap_or_else(|error| panic!("{error}\n{}", self.stderr))
    }

    pub fn measurement(&self, name: &str) -> Measurement {
        self.record()
            .tests
            .into_iter()
            .flat_map(|test| test.measurements)
            .find(|m| m.name == name)
            .expect(name)
    }

    /// The names of the tests that did not pass, each of which must have failed.
    pub fn failed(&self) -> Vec<String> {
        let missed = self.record().tests.into_iter().filter(|test| test.verdict > Verdict::Pass);
        missed
            .inspect(|test| assert_eq!(test.verdict, Verdict::Fail, "{:?}", test.reason))
            .map(|test| test.name)
            .collect()
    }
}

pub fn with_files(files: &[(&str, &[u8])], arguments: &str) -> Ran {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, bytes)| std::fs::write(folder.path().join(name), bytes).unwrap());
    Ran { code: 0, stdout: String::new(), stderr: String::new(), folder }.then(arguments)
}

pub fn batt_hil(arguments: &str) -> Ran {
    with_files(&[], arguments)
}
