//! The card's history page, which a test may read and replace.

use batt_bench::image::Segment;
use batt_bench::probe;
use batt_bench::probe::stm32;
use batt_core::{BenchError, Outcome};

use super::Bench;
use crate::card::History;

impl Bench {
    pub(super) fn history_address(&self) -> Outcome<u32> {
        let profile = self.generic.profile()?;
        let unknown = format!("the `{}` profile's history format is not known", profile.name);
        Ok(profile.history.ok_or(BenchError::Test(unknown))?)
    }

    /// Reads the page, without disturbing the firmware.
    pub async fn read_history(&mut self) -> Outcome<History> {
        let address = self.history_address()?;
        let read = move |session: &mut _| probe::read(session, address, History::BYTES);
        Ok(History::from_bytes(&self.generic.with_probe("reading the history page", read).await?))
    }

    /// Reads the page so that the copy can be trusted. The core must be halted.
    pub async fn copy_history(&mut self) -> Outcome<History> {
        let address = self.history_address()?;
        Ok(History::from_bytes(&self.read_twice(address..address + History::BYTES as u32).await?))
    }

    /// Saves the page as it is, to be put back after the test. On emulated cells that has been done
    /// before the test begins.
    pub async fn protect_history(&mut self) -> Outcome {
        self.history_address()?;
        if self.custody.has_borrowed_data {
            return Ok(());
        } else if self.generic.with_probe("watching the core", stm32::is_halted).await? {
            return self.save_data().await;
        }
        self.halt_for_gauges().await?;
        self.save_data().await?;
        self.resume().await.map(drop)
    }

    /// Replaces the page for the rest of the test. The core is left in reset: power-cycle it next.
    pub async fn plant_history(&mut self, history: &History) -> Outcome {
        self.refuse_on_live_cells("planting history")?;
        self.hold_in_reset().await?;
        self.protect_history().await?;
        self.generic.count(|done| &mut done.pages_planted, 1);
        let page = Segment { address: self.history_address()?, data: history.bytes().to_vec() };
        self.generic.program("writing the history page", vec![page]).await.map(drop)
    }
}
