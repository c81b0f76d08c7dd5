//! Checking a card in before anything is flashed, and out at the end.

use batt_bench::probe::stm32;
use batt_core::files::sha256;
use batt_core::record::{CardCheck, CardState, Chips, Handling};
use batt_core::{BenchError, Outcome, Stop};

use super::Bench;
use super::saved::{Part, Saved};
use crate::card::Pack;

impl Bench {
    /// Leaves the core in reset.
    async fn read_chips(&mut self) -> Outcome<Chips> {
        // A gauge whose bus never comes free is recorded as not answering.
        match self.halt_for_gauges().await {
            Err(Stop::Fail { .. } | Stop::Skipped(_)) => self.halt().await?,
            other => other?,
        }
        let gauges = [self.gauge_state(Pack::ALL[0]).await?, self.gauge_state(Pack::ALL[1]).await?];
        self.hold_in_reset().await?;
        let mcu_id = if self.generic.profile()?.chip.is_stm32() {
            Some(self.generic.with_probe("reading the chip's id", stm32::unique_id).await?)
        } else {
            None
        };
        let name = mcu_id.as_ref().or(self.custody.serial.as_ref());
        let saved = Saved::new(&self.card.backup_dir, name.map_or("twin", String::as_str));
        if self.custody.saved.replace(saved) != self.custody.saved {
            self.custody.has_borrowed_data = false;
        }
        Ok(Chips { mcu_id, gauges })
    }

    /// Also returns the firmware pages. The core must be halted.
    async fn read_state(&mut self, chips: Chips) -> Outcome<(CardState, Vec<u8>)> {
        let firmware = self.read_pages(self.generic.profile()?.firmware_pages()).await?;
        let data = self.read_pages(self.generic.profile()?.data.clone()).await?;
        let (firmware_sha256, data_sha256) = (sha256(&firmware), sha256(&data));
        Ok((
            CardState { time: jiff::Timestamp::now(), chips, firmware_sha256, data_sha256 },
            firmware,
        ))
    }

    /// Identifies the card, and puts back whatever an earlier command left waiting. In the middle of
    /// a run a tool image stays, since the next test would only flash it again. Leaves the core in reset.
    #[doc(hidden)]
    pub async fn receive_card(&mut self) -> Outcome<Chips> {
        self.receive(false).await
    }

    /// The gauges stay borrowed for a test that follows another of its run.
    async fn receive(&mut self, follows_a_test: bool) -> Outcome<Chips> {
        // A copy that an earlier session left is judged afresh, since the cells may have moved.
        self.custody.gauges = None;
        let chips = self.read_chips().await?;
        let first_seen = self.custody.first_seen.as_ref();
        if let Some(difference) = first_seen.and_then(|first| chips.swapped_for(first)) {
            let problem = format!("this is not the card that the run began with ({difference})");
            return Err(BenchError::Wiring(problem).into());
        }
        let is_between_tests = self.custody.image_is_a_tool && first_seen.is_some();
        for part in [Part::Data, Part::HistoryPage] {
            if !self.custody.has_borrowed_data && self.put_back(part).await? {
                self.note("put back the history page that an earlier command had saved");
            }
        }
        self.notice_outside_flashing().await?;
        if !is_between_tests && self.put_back(Part::Firmware).await? {
            self.note("put back the card's own firmware, which an earlier command had saved");
        }
        if !follows_a_test {
            self.put_back_waiting_gauges().await?;
        }
        Ok(chips)
    }

    /// Receives the card, records it if its run has not yet, and saves its data pages and its gauges if
    /// they are at risk. Leaves the core in reset.
    #[doc(hidden)]
    pub async fn check_in(&mut self) -> Outcome {
        let is_for_a_test = std::mem::take(&mut self.custody.is_for_a_test);
        let is_in_a_run = self.custody.check_in_to.is_some() || self.custody.first_seen.is_some();
        let chips = self.receive(is_for_a_test && self.custody.first_seen.is_some()).await?;
        if let Some(store) = self.custody.check_in_to.take() {
            let (before, mut firmware) = self.read_state(chips.clone()).await?;
            let start = self.generic.profile()?.chip.flash.start;
            for segment in self.generic.mcu()?.segments() {
                let place = firmware.iter_mut().skip((segment.address - start) as usize);
                place.zip(&segment.data).for_each(|(held, byte)| *held = *byte);
            }
            let card = self.custody.serial.clone().or(self.custody.twin_serial.clone());
            let tested_sha256 = sha256(&firmware);
            let check = CardCheck {
                card,
                before,
                tested_sha256,
                after: None,
                handling: Handling::default(),
            };
            self.on_disk(move || store.check_in(check)).await?;
        }
        self.custody.first_seen.get_or_insert(chips);
        // On its own cells and under its own firmware, whatever a card stores is true, and is kept.
        let is_at_risk = !self.card.live_cells || self.custody.image_is_a_tool;
        if is_at_risk && !self.custody.has_borrowed_data {
            self.save_data().await?;
        }
        if is_for_a_test {
            self.custody.awaits_check_out = is_in_a_run;
            self.borrow_gauges().await?;
        }
        Ok(())
    }

    /// Reads the card as it leaves. With `own_firmware`, that is put back first if it is waiting.
    #[doc(hidden)]
    pub async fn check_out(&mut self, own_firmware: bool) -> Outcome<CardState> {
        self.step("Checked the card out");
        let chips = self.read_chips().await?;
        self.put_back(Part::Data).await?;
        self.notice_outside_flashing().await?;
        if own_firmware && self.put_back(Part::Firmware).await? {
            self.note("put the card's own firmware back");
        }
        self.put_back_waiting_gauges().await?;
        Ok(self.read_state(chips).await?.0)
    }

    /// How many NV writes a gauge had left when the run first saw the card, before it flashed
    /// anything. `None` if the gauge did not answer then.
    pub fn nv_writes_at_check_in(&self, pack: Pack) -> Option<usize> {
        let gauge = self.custody.first_seen.as_ref()?.gauges[pack.index()].as_ref();
        gauge.map(|gauge| gauge.nv_writes_left)
    }

    /// Tells the operator of data pages or gauges that have yet to be put back, if there are any.
    #[doc(hidden)]
    pub fn data_reminder(&self) -> Option<String> {
        let saved = self.custody.saved.as_ref().filter(|_| self.custody.serial.is_some())?;
        let gauges = || self.custody.gauges.as_ref().and_then(|_| saved.reminder(Part::Gauges));
        saved.reminder(Part::Data).or_else(gauges)
    }
}
