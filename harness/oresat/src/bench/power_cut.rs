//! Taking the card's power away at a chosen point of a history store.
//!
//! A half-word is programmed in 53 µs, which no host could hit. So a watchpoint stops the core there.

use std::time::Duration;

use batt_bench::probe::stm32;
use batt_core::units::{Quantity, percent};
use batt_core::{BenchError, Outcome, Stop};

use super::Bench;

const POLL: Duration = Duration::from_millis(250);
/// A page takes 20 to 40 ms to erase, and the probe and the OPD each add a few.
const INTO_ERASE: Duration = Duration::from_millis(5);

/// Where in a store the power goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CutPoint {
    /// Just after a half-word of an entry has been written.
    AfterHalfWord {
        /// The entry's place in the page, from 0.
        slot: usize,
        /// From 0 to 6, or to 8 in a ring.
        half_word: usize,
    },
    /// While a page is being erased.
    InErase,
}

impl Bench {
    /// Brings on the firmware's next store, which is due within `interval`, and switches the card
    /// off at `point`. The card has failed if it never gets there.
    pub async fn cut_power_in_store(&mut self, point: CutPoint, interval: Duration) -> Outcome {
        match point {
            CutPoint::AfterHalfWord { slot, half_word } => {
                let missing = || BenchError::Test(format!("the history has no slot {slot}"));
                let offset = self.blank_history()?.offset_of(slot).ok_or_else(missing)?;
                self.cut_power_after_write(offset + 2 * half_word, interval).await
            }
            CutPoint::InErase => {
                self.halt_on_write(stm32::FLASH_AR, "the page to be erased", interval).await?;
                self.generic.with_probe("resuming", stm32::release).await?;
                self.wait(INTO_ERASE).await?;
                self.power_off().await.map(drop)
            }
        }
    }

    /// The same, just after a write to the half-word at this offset among the history's bytes.
    pub async fn cut_power_after_write(&mut self, offset: usize, interval: Duration) -> Outcome {
        let address = self.history_range()?.start + offset as u32;
        let expected = format!("a write to the history at {address:#010x}");
        self.halt_on_write(address, &expected, interval).await?;
        self.power_off().await.map(drop)
    }

    async fn halt_on_write(&mut self, address: u32, expected: &str, interval: Duration) -> Outcome {
        self.spare_flight_card("cutting the power in a store")?;
        self.protect_history().await?;
        let watch = move |session: &mut _| stm32::halt_on_write(session, address);
        self.generic.with_probe("setting a watchpoint", watch).await?;
        let grace = self.generic.figure_or("REC-2.grace", percent(20.0))?;
        let patience = interval.mul_f64((1.0 + grace.value() / 100.0).max(0.0));
        let began = self.mark().await?;
        self.skip_clock(interval).await?;
        while !self.generic.with_probe("watching the core", stm32::is_halted).await? {
            if self.since(began) > patience {
                self.longest_silence(began).await?;
                return Err(Stop::fail(expected, "none when a store was due"));
            }
            self.wait(POLL).await?;
        }
        self.generic.count(|done| &mut done.halts, 1);
        self.generic.count(|done| &mut done.power_cuts, 1);
        Ok(())
    }
}
