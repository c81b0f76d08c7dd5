//! Borrowing a card's flash, and giving it back.
//!
//! A copy is on disk before anything can change the original, and the file goes only once the card
//! has been read back. Whoever next opens that card finishes the job.

use std::ops::Range;

use batt_bench::image::Segment;
use batt_bench::probe;
use batt_core::files::sha256;
use batt_core::{BenchError, Outcome};

use super::Bench;
use super::saved::{Part, Saved};

use probe_rs::Session;

const READ_ATTEMPTS: usize = 3;

impl Bench {
    /// The core must be halted, because a sleeping one may read as zeros.
    pub(super) async fn read_pages(&mut self, pages: Range<u32>) -> Outcome<Vec<u8>> {
        let chip = &self.generic.profile()?.chip;
        let read = move |session: &mut Session| probe::read_pages(session, chip, pages);
        self.generic.with_probe("reading flash", read).await
    }

    /// Reads until it gets the same twice running. The core must be halted.
    pub(super) async fn read_twice(&mut self, pages: Range<u32>) -> Outcome<Vec<u8>> {
        let mut last = self.read_pages(pages.clone()).await?;
        for _ in 1..READ_ATTEMPTS {
            let next = self.read_pages(pages.clone()).await?;
            if next == last {
                return Ok(next);
            }
            self.note("two reads of the card's flash differed");
            last = next;
        }
        let problem = "the card's flash reads differently each time, so it cannot be saved: check the SWD cable";
        Err(BenchError::Probe(problem.into()).into())
    }

    /// A slow disk must not starve the fixture's watchdog.
    pub(super) async fn on_disk<T: Send + 'static>(
        &mut self,
        work: impl FnOnce() -> Result<T, BenchError> + Send + 'static,
    ) -> Outcome<T> {
        Ok(self.generic.run_job(work).await??)
    }

    pub(super) fn saved(&self) -> Outcome<Saved> {
        let unknown = || BenchError::Test("the card has not been identified".into());
        Ok(self.custody.saved.clone().ok_or_else(unknown)?)
    }

    /// The core must be halted.
    async fn save(&mut self, part: Part, pages: Range<u32>) -> Outcome {
        let copy = Segment { address: pages.start, data: self.read_twice(pages).await? };
        let saved = self.saved()?;
        self.on_disk(move || saved.write(part, &copy)).await
    }

    /// The core must be halted.
    pub(super) async fn save_data(&mut self) -> Outcome {
        self.save(Part::Data, self.generic.profile()?.data.clone()).await?;
        self.custody.has_borrowed_data = true;
        Ok(())
    }

    /// The pages of a saved part that the card no longer holds, or `None` if that part is not saved.
    /// The core must be halted.
    pub(super) async fn changed_pages(&mut self, part: Part) -> Outcome<Option<Vec<Segment>>> {
        let (saved, chip) = (self.saved()?, &self.generic.profile()?.chip);
        let Some(copy) = saved.read(part, chip)? else { return Ok(None) };
        let held = self.read_pages(copy.address..copy.end() as u32).await?;
        let size = chip.page_size as usize;
        let pages =
            (copy.address..).step_by(size).zip(copy.data.chunks(size).zip(held.chunks(size)));
        let changed = pages.filter(|(_, (own, held))| own != held);
        Ok(Some(
            changed.map(|(address, (own, _))| Segment { address, data: own.to_vec() }).collect(),
        ))
    }

    /// Returns whether that part was waiting. The core must be in reset.
    pub(super) async fn put_back(&mut self, part: Part) -> Outcome<bool> {
        let Some(changed) = self.changed_pages(part).await? else { return Ok(false) };
        let saved = self.saved()?;
        if part == Part::Firmware {
            saved.set_tool(None)?;
        }
        if !changed.is_empty() {
            self.generic
                .program(&format!("putting the card's {} back", part.name()), changed)
                .await?;
        }
        saved.remove(part)?;
        self.custody.has_borrowed_data &= part != Part::Data;
        Ok(true)
    }

    async fn first_page_hash(&mut self) -> Outcome<String> {
        let (start, size) =
            (self.generic.profile()?.application, self.generic.profile()?.chip.page_size);
        Ok(sha256(&self.read_twice(start..start + size).await?))
    }

    /// Someone may have flashed the card by other means while its old image waited on disk. Theirs is
    /// then the card's own. The core must be halted.
    pub(super) async fn notice_outside_flashing(&mut self) -> Outcome {
        let saved = self.saved()?;
        let Some(tool) = saved.tool().filter(|_| saved.has(Part::Firmware)) else { return Ok(()) };
        if self.first_page_hash().await? != tool {
            let kept = saved.retire_firmware()?;
            saved.set_tool(None)?;
            self.note(format!(
                "the card has been flashed by other means since its firmware was saved, so that was not put back; the copy is in {}",
                kept.display()
            ));
        }
        Ok(())
    }

    /// Flashes an image that is only a tool, after saving the card's own. Returns whether anything
    /// had to be written. The core must be in reset.
    pub(super) async fn flash_tool(&mut self, segments: Vec<Segment>) -> Outcome<bool> {
        let (saved, wanted) = (self.saved()?, segments.clone());
        let compare = move |session: &mut Session| Ok(probe::holds(session, &wanted));
        if self.generic.with_probe("reading flash", compare).await? {
            return Ok(false);
        }
        saved.set_tool(None)?;
        if !saved.has(Part::Firmware) {
            self.save(Part::Firmware, self.generic.profile()?.firmware_pages()).await?;
        }
        self.generic.program("flashing", segments).await?;
        let hash = self.first_page_hash().await?;
        self.on_disk(move || saved.set_tool(Some(&hash))).await.map(|()| true)
    }
}
