//! Progress on standard error: a line for each finished test, under a bar if there is a terminal.

use std::io::Write;
use std::sync::atomic::{AtomicUsize, Ordering};

use batt_core::record::TestRecord;
use indicatif::{ProgressBar, ProgressStyle};

pub struct Progress(ProgressBar, AtomicUsize);

impl Progress {
    pub fn new(tests: usize) -> Self {
        let style = ProgressStyle::with_template("{elapsed:>4} [{bar:24}] {pos}/{len} {wide_msg}");
        let style = style.unwrap_or_else(|_| ProgressStyle::default_bar()).progress_chars("=> ");
        let bar = ProgressBar::new(tests as u64).with_style(style);
        bar.enable_steady_tick(std::time::Duration::from_millis(500));
        Self(bar, AtomicUsize::new(0))
    }

    pub fn note(&self, text: &str) {
        self.0.suspend(|| _ = writeln!(std::io::stderr(), "{text}"));
    }

    pub fn started(&self, name: &str) {
        self.0.set_message(name.to_owned());
    }

    pub fn finished(&self, test: &TestRecord) {
        let (done, all) =
            (self.1.fetch_add(1, Ordering::Relaxed) + 1, self.0.length().unwrap_or(0));
        self.0.inc(1);
        self.note(&format!(
            "[{done:>2}/{all}] {:<12} {} ({:.1} s)",
            test.verdict,
            test.title(),
            test.bench_s
        ));
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}
