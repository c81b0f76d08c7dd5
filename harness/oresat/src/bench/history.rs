//! The card's history page, which a test may read and replace.

use std::ops::Range;

use batt_bench::image::Segment;
use batt_bench::probe;
use batt_bench::probe::stm32;
use batt_core::{BenchError, Outcome};

use super::Bench;
use crate::card::History;

impl Bench {
    pub(super) fn history_range(&self) -> Outcome<Range<u32>> {
        let profile = self.generic.profile()?;
        let unknown = format!("the `{}` profile's history format is not known", profile.name);
        Ok(profile.history_range().ok_or(BenchError::Test(unknown))?)
    }

    /// An erased history, laid out as this firmware's is.
    pub fn blank_history(&self) -> Outcome<History> {
        self.history_range()?;
        Ok(History::of_profile(self.generic.profile()?, &[]))
    }

    /// Reads the history, without disturbing the firmware.
    pub async fn read_history(&mut self) -> Outcome<History> {
        let pages = self.history_range()?;
        let chip = &self.generic.profile()?.chip;
        let read = move |session: &mut _| probe::read_while_running(session, chip, pages);
        let bytes = self.generic.with_probe("reading the history page", read).await?;
        Ok(History::of_profile(self.generic.profile()?, &bytes))
    }

    /// Reads it so that the copy can be trusted. The core must be halted.
    pub async fn copy_history(&mut self) -> Outcome<History> {
        let bytes = self.read_twice(self.history_range()?).await?;
        Ok(History::of_profile(self.generic.profile()?, &bytes))
    }

    /// Saves the page as it is, to be put back after the test. On emulated cells that has been done
    /// before the test begins.
    pub async fn protect_history(&mut self) -> Outcome {
        self.history_range()?;
        if self.custody.has_borrowed_data {
            return Ok(());
        } else if self.generic.with_probe("watching the core", stm32::is_halted).await? {
            return self.save_data().await;
        }
        self.halt_for_gauges().await?;
        self.save_data().await?;
        self.resume().await.map(drop)
    }

    /// Replaces the history for the rest of the test. One in another format is laid out anew, entry by
    /// entry. The core is left in reset: power-cycle it next.
    pub async fn plant_history(&mut self, history: &History) -> Outcome {
        self.spare_flight_card("planting history")?;
        self.require_saved_gauges("planting history")?;
        self.hold_in_reset().await?;
        self.protect_history().await?;
        self.generic.count(|done| &mut done.pages_planted, 1);
        let data = history.laid_out_for(self.generic.profile()?).bytes().to_vec();
        let page = Segment { address: self.history_range()?.start, data };
        self.generic.program("writing the history page", vec![page]).await.map(drop)
    }
}
