//! The card's history page, which a test may borrow but never lose.
//!
//! The page is on disk before anything can change it, under the MCU's unique id, and the file goes
//! only once the page has been read back. Whoever next opens that card finishes the job.

use std::fs;
use std::path::PathBuf;

use crate::image::Segment;
use crate::probe::{self, stm32};
use crate::record::write_atomically;
use crate::{Bench, BenchError, History, Outcome};

impl Bench {
    pub(super) fn history_address(&self) -> Outcome<u32> {
        let unknown = || {
            BenchError::Test(format!(
                "the `{}` profile's history format is not known",
                self.setup.profile.name
            ))
        };
        Ok(self.setup.profile.history.ok_or_else(unknown)?)
    }

    async fn backup_path(&mut self) -> Outcome<PathBuf> {
        let id = self.with_probe("reading the chip's id", stm32::unique_id).await?;
        Ok(self.setup.backup_dir.join(format!("{id}.history")))
    }

    /// Reads the page, without disturbing the firmware.
    pub async fn read_history(&mut self) -> Outcome<History> {
        let address = self.history_address()?;
        let read = move |session: &mut _| probe::read(session, address, History::BYTES);
        Ok(History::from_bytes(&self.with_probe("reading the history page", read).await?))
    }

    /// Saves the page as it is, to be put back after the test. Call this before letting the firmware
    /// store entries about emulated cells.
    pub async fn protect_history(&mut self) -> Outcome {
        if self.backup.is_none() {
            let (path, page) = (self.backup_path().await?, self.read_history().await?);
            write_atomically(&path, page.bytes()).map_err(BenchError::file(&path))?;
            self.backup = Some(path);
        }
        Ok(())
    }

    /// Replaces the page for the rest of the test. The core is left in reset: power-cycle it next.
    pub async fn plant_history(&mut self, history: &History) -> Outcome {
        self.refuse_on_live_cells("planting history")?;
        self.hold_in_reset().await?;
        self.protect_history().await?;
        self.write_history(history.bytes().to_vec()).await
    }

    async fn write_history(&mut self, data: Vec<u8>) -> Outcome {
        let page = Segment { address: self.history_address()?, data };
        self.program("writing the history page", vec![page]).await.map(drop)
    }

    /// Finishes the job of a test that was interrupted, and makes a note of it.
    pub(crate) async fn recover_history(&mut self) -> Outcome {
        if self.restore_history().await? {
            self.notes.push("put back the history page that an interrupted test had saved".into());
        }
        Ok(())
    }

    /// Puts back a page that this or any earlier test saved, and returns whether there was one.
    pub(crate) async fn restore_history(&mut self) -> Outcome<bool> {
        if self.setup.profile.history.is_none() {
            return Ok(false);
        }
        let path = self.backup_path().await?;
        if !path.exists() {
            return Ok(false);
        }
        self.backup = Some(path.clone());
        let page =
            crate::input::read_file(&path, 1).ok().filter(|page| page.len() == History::BYTES);
        let damaged = || {
            std::io::Error::other(
                "this saved history page is damaged: move it away to go on without it",
            )
        };
        let page = page.ok_or_else(damaged).map_err(BenchError::file(&path))?;
        self.hold_in_reset().await?;
        self.write_history(page).await?;
        fs::remove_file(&path).map_err(BenchError::file(&path))?;
        self.backup = None;
        Ok(true)
    }
}
