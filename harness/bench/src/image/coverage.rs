//! Which lines of an image were executed, as an lcov file.

use std::collections::BTreeMap;
use std::fmt::Write;

use super::load::Image;

/// In how many tests each instruction was executed.
#[derive(Debug, Default)]
pub struct Coverage(BTreeMap<u64, u32>);

impl Coverage {
    /// Adds the addresses that one test executed.
    pub fn add(&mut self, executed: impl IntoIterator<Item = u32>) {
        executed.into_iter().for_each(|address| *self.0.entry(address.into()).or_default() += 1);
    }

    /// For each file, each line that has code in the image, and the most tests that any of it ran in.
    fn lines(&self, image: &Image) -> BTreeMap<String, BTreeMap<u32, u32>> {
        let mut files = BTreeMap::<String, BTreeMap<u32, u32>>::new();
        let Some(info) = image.debug_info() else { return files };
        for segment in &image.segments {
            for (addresses, source) in info.lines_in(segment.address.into()..segment.end()) {
                let tests = self.0.range(addresses).map(|(_, &tests)| tests).max().unwrap_or(0);
                let count = files.entry(source.file).or_default().entry(source.line).or_default();
                *count = tests.max(*count);
            }
        }
        files
    }

    /// The file's text, how many lines were executed, and how many there are.
    pub fn lcov(&self, image: &Image) -> (String, usize, usize) {
        let (mut text, mut all_hit, mut all_found) = (String::new(), 0, 0);
        for (file, lines) in self.lines(image) {
            _ = writeln!(text, "TN:\nSF:{}", batt_core::printable(&file));
            lines.iter().for_each(|(line, tests)| _ = writeln!(text, "DA:{line},{tests}"));
            let hit = lines.values().filter(|&&tests| tests > 0).count();
            _ = writeln!(text, "LF:{}\nLH:{hit}\nend_of_record", lines.len());
            (all_hit, all_found) = (all_hit + hit, all_found + lines.len());
        }
        (text, all_hit, all_found)
    }
}
