//! The little of a record that a trend needs, read without copying the rest.

use std::borrow::Cow;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use batt_core::files::sha256;
use batt_core::record::{BenchKind, JOURNAL, RunRecord};
use batt_core::units::Unit;
use batt_core::{Bound, InputError, Verdict};
use jiff::Timestamp;
use memchr::memmem;
use serde::Deserialize;

/// A larger record takes the long way, which knows the limit on size.
const QUICK_BYTES: u64 = 16 << 20;
/// How the parts begin and end that are two thirds of a record, and of no use to a trend.
const UNUSED: [[&str; 2]; 4] = [
    ["\n      \"plots\": [\n", "\n      ]"],
    ["\n      \"evidence\": {\n", "\n      }"],
    ["\n      \"handling\": {\n", "\n      }"],
    ["\n  \"requirements\": [\n", "\n  ]"],
];

#[derive(Deserialize)]
pub(super) struct Record<'a> {
    format_version: u32,
    pub run_id: String,
    pub started: Timestamp,
    pub bench: Bench,
    pub firmware: Image,
    #[serde(default)]
    pub acceptance: Option<Acceptance>,
    #[serde(borrow)]
    pub tests: Vec<Test<'a>>,
}

#[derive(Deserialize)]
pub(super) struct Bench {
    pub kind: BenchKind,
    #[serde(default)]
    pub seed: Option<u64>,
}

#[derive(Deserialize)]
pub(super) struct Image {
    pub sha256: String,
}

#[derive(Deserialize)]
pub(super) struct Acceptance {
    pub stage: Stage,
}

#[derive(Deserialize)]
pub(super) struct Stage {
    pub name: String,
}

#[derive(Deserialize)]
pub(super) struct Test<'a> {
    #[serde(borrow)]
    pub name: Cow<'a, str>,
    #[serde(default)]
    pub card: Option<String>,
    pub simulated: bool,
    #[serde(borrow)]
    pub measurements: Vec<Measured<'a>>,
}

#[derive(Deserialize)]
pub(super) struct Measured<'a> {
    #[serde(borrow)]
    pub name: Cow<'a, str>,
    pub value: f64,
    pub unit: Unit,
    pub uncertainty: f64,
    #[serde(default)]
    pub bound: Option<Bound>,
    pub min: Option<f64>,
    pub max: Option<f64>,
    pub verdict: Verdict,
    #[serde(borrow)]
    pub requirement: Cow<'a, str>,
    #[serde(default)]
    pub advisory: bool,
}

/// Reads one record after another, in the same memory.
#[derive(Default)]
pub(super) struct Reader {
    bytes: Vec<u8>,
}

impl Reader {
    /// Gives `take` the record and its SHA-256. One that does not match its manifest is refused.
    pub fn read(
        &mut self,
        folder: &Path,
        take: impl FnOnce(Record<'_>, String),
    ) -> Result<(), InputError> {
        if let Some((record, hash)) = self.quickly(folder) {
            take(record, hash);
            return Ok(());
        }
        // This takes a journal and a run that is still going, and says what is wrong with the rest.
        let (whole, hash) = RunRecord::open_sealed(folder)?;
        let refuse = |cause| InputError::new(folder.join("run.json").display(), cause);
        let text = serde_json::to_string(&whole).map_err(refuse)?;
        take(serde_json::from_str(&text).map_err(refuse)?, hash);
        Ok(())
    }

    /// A finished record, just as its run left it.
    fn quickly(&mut self, folder: &Path) -> Option<(Record<'_>, String)> {
        let mut listed = [0; 64];
        File::open(folder.join("manifest.sha256")).ok()?.read_exact(&mut listed).ok()?;
        self.bytes.clear();
        let file = File::open(folder.join("run.json")).ok()?;
        file.take(QUICK_BYTES).read_to_end(&mut self.bytes).ok()?;
        let hash = sha256(&self.bytes);
        if hash.as_bytes() != listed || folder.join(JOURNAL).exists() {
            return None;
        }
        UNUSED.into_iter().for_each(|part| empty_each(&mut self.bytes, part));
        let record: Record<'_> = serde_json::from_str(str::from_utf8(&self.bytes).ok()?).ok()?;
        (record.format_version == RunRecord::FORMAT_VERSION).then_some((record, hash))
    }
}

/// Empties each list or object that begins and ends so. No JSON string holds a line break, so its
/// indent is enough to find it.
fn empty_each(bytes: &mut Vec<u8>, [start, end]: [&str; 2]) {
    let [opening, closing] = [start, end].map(memmem::Finder::new);
    let (mut kept, mut read) = (0, 0);
    while let Some(from) = opening.find(&bytes[read..]).map(|place| read + place + start.len())
        && let Some(length) = closing.find(&bytes[from..])
    {
        bytes.copy_within(read..from, kept);
        (kept, read) = (kept + from - read, from + length);
    }
    bytes.drain(kept..read);
}
