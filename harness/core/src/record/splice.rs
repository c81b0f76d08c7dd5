//! Adding a test to the text of a record, without parsing the other tests' measurements and plots.
//!
//! This leans on the layout that [`Store`](super::Store) writes: `tests` is the last key, and each
//! level is indented by two spaces. A JSON string cannot hold a line end, so no text from a card or
//! a user can look like that layout.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;

use jiff::Timestamp;
use memchr::memmem;
use serde::Deserialize;

use super::{LIMIT_MIB, RunRecord, TestRecord};

const TESTS_BEGIN: &[u8] = b"\n  \"tests\": [";
const NO_TESTS: &[u8] = b"]\n}\n";
const TESTS_END: &[u8] = b"\n  ]\n}\n";
/// Comes before each line of a test.
const NEW_LINE: &str = "\n    ";
const TEST_END: &[u8] = b"\n    }";
/// Everything in a [`Label`] comes before this.
const MEASUREMENTS: &[u8] = b",\n      \"measurements\": [";

/// What places a test in the record and in the manifest.
#[derive(Deserialize)]
struct Label {
    name: String,
    card: Option<String>,
    logs: Option<String>,
    #[serde(default)]
    evidence: BTreeMap<String, String>,
}

/// A record whose tests are still text.
pub(super) struct Unparsed<'a> {
    /// Everything but the tests.
    pub header: RunRecord,
    tests: &'a [u8],
}

/// A record's new text, and what its manifest needs.
pub(super) struct Spliced {
    pub bytes: Vec<u8>,
    labels: Vec<Label>,
}

/// Reads no further than the start of the tests. `None` if the text is laid out in any other way.
pub(super) fn read_header(path: &Path) -> Option<RunRecord> {
    let mut file = BufReader::new(File::open(path).ok()?.take(LIMIT_MIB << 20));
    let mut start = Vec::new();
    while !start.ends_with(TESTS_BEGIN) {
        file.read_until(b'[', &mut start).ok().filter(|&length| length > 0)?;
    }
    parse_header(&start)
}

/// `start` ends where the tests begin.
fn parse_header(start: &[u8]) -> Option<RunRecord> {
    let header: RunRecord = serde_json::from_slice(&[start, NO_TESTS].concat()).ok()?;
    (header.format_version == RunRecord::FORMAT_VERSION).then_some(header)
}

impl<'a> Unparsed<'a> {
    /// `None` if the text is laid out in any other way.
    pub fn split(bytes: &'a [u8]) -> Option<Self> {
        let (start, rest) = bytes.split_at(memmem::find(bytes, TESTS_BEGIN)? + TESTS_BEGIN.len());
        let tests = if rest == NO_TESTS { &[] } else { rest.strip_suffix(TESTS_END)? };
        Some(Self { header: parse_header(start)?, tests })
    }

    fn entries(&self) -> Option<Vec<(Label, &'a [u8])>> {
        let [end, measurements] = [TEST_END, MEASUREMENTS].map(memmem::Finder::new);
        let (mut entries, mut rest) = (Vec::new(), self.tests);
        while !rest.is_empty() {
            let (text, after) = rest.split_at(end.find(rest)? + TEST_END.len());
            let label = [&text[..measurements.find(text)?], b"}"].concat();
            entries.push((serde_json::from_slice(&label).ok()?, text));
            rest = after.strip_prefix(b",").unwrap_or(after);
        }
        Some(entries)
    }

    /// The same bytes as parsing the record, calling [`RunRecord::put`] and writing it would give.
    pub fn with(mut self, test: &TestRecord) -> Option<Spliced> {
        let text =
            format!("\n{}", serde_json::to_string_pretty(test).ok()?).replace('\n', NEW_LINE);
        let TestRecord { name, card, logs, evidence, .. } = test.clone();
        let mut entries = self.entries()?;
        entries
            .retain(|(other, _)| (&other.name, &other.card, &other.logs) != (&name, &card, &logs));
        entries.push((Label { name, card, logs, evidence }, text.as_bytes()));
        entries.sort_by(|(a, _), (b, _)| (&a.name, &a.card).cmp(&(&b.name, &b.card)));

        self.header.update_header_for(test, Timestamp::now());
        let header = self.header.to_text().ok()?;
        let mut bytes = header.as_bytes().strip_suffix(NO_TESTS)?.to_vec();
        bytes.reserve(self.tests.len() + 1 + text.len() + TESTS_END.len());
        for (place, (_, text)) in entries.iter().enumerate() {
            bytes.extend((place > 0).then_some(b','));
            bytes.extend_from_slice(text);
        }
        bytes.extend_from_slice(TESTS_END);
        Some(Spliced { bytes, labels: entries.into_iter().map(|(label, _)| label).collect() })
    }
}

impl Spliced {
    /// Each test's log folder, and the hashes of the files in it.
    pub fn logs(&self) -> impl Iterator<Item = (&String, &BTreeMap<String, String>)> {
        self.labels.iter().filter_map(|label| Some((label.logs.as_ref()?, &label.evidence)))
    }
}
