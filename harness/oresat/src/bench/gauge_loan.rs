//! Borrowing the gauges of a card with live cells, and giving them back.
//!
//! As with flash, a copy is on disk first, and whoever next opens that card finishes the job. Firmware
//! restarts the gauges at each boot, so the copy stays for as long as another test may follow.

use std::collections::BTreeMap;

use batt_bench::capability::Capability;
use batt_bench::generic::Wait;
use batt_core::{Outcome, Stop};
use jiff::Timestamp;

use super::Bench;
use super::gauge_copy::{Counts, GaugeCopies, GaugeCopy, WORKING, shadow};
use super::saved::Part;
use crate::card::Pack;
use crate::card::registers::{CURRENT, FULL_CAP_NOM, LEARN_CFG, MIX_CAP, REP_CAP, STATUS, V_CELL};

const HAS_RESTARTED: u16 = 1 << 1;
const OWN_BOOT: Wait = ("REC-1.own_boot", 5.0);

/// `None` if a gauge did not answer.
fn answered<T>(outcome: Outcome<T>) -> Outcome<Option<T>> {
    match outcome {
        Err(Stop::Fail { .. }) => Ok(None),
        other => other.map(Some),
    }
}

impl Bench {
    fn can_borrow_gauges(&self) -> bool {
        self.card.live_cells && self.generic.setup.offers.has(Capability::GaugeTap)
    }

    /// Resets the MCU between two transfers, because a gauge that is cut off in one can hold its bus.
    pub(super) async fn reset_between_transfers(&mut self) -> Outcome {
        answered(self.halt_for_gauges().await)?;
        self.hold_in_reset().await
    }

    /// On live cells, saves the gauges to be put back when the bench closes. The card must have been
    /// received, and the core is left in reset.
    pub(crate) async fn borrow_gauges(&mut self) -> Outcome {
        if !self.can_borrow_gauges() || self.take_up_saved_gauges().await? {
            return Ok(());
        }
        self.let_own_boot_finish().await?;
        let mut copies = GaugeCopies::default();
        for pack in Pack::ALL {
            copies[pack.index()] = answered(self.copy_gauge(pack).await)?.flatten();
            if copies[pack.index()].is_none() {
                self.note(format!("{pack}'s gauge does not answer, so its count was not saved"));
            }
        }
        self.save_gauges(copies.clone()).await?;
        self.custody.gauges = Some(copies);
        Ok(())
    }

    /// A gauge can be reached only while the card has power, and by then its firmware may have restarted
    /// the gauge and not yet restored the count.
    async fn let_own_boot_finish(&mut self) -> Outcome {
        let mut flags = 0;
        for pack in Pack::ALL {
            flags |= answered(self.read_gauge(pack, STATUS).await)?.unwrap_or(0);
        }
        if flags & HAS_RESTARTED == 0 {
            return Ok(());
        }
        self.resume().await?;
        self.wait(self.generic.patience(OWN_BOOT)?).await?;
        self.reset_between_transfers().await
    }

    async fn copy_gauge(&mut self, pack: Pack) -> Outcome<Option<GaugeCopy>> {
        let Some(gauge) = self.gauge_state(pack).await? else { return Ok(None) };
        self.await_estimate(pack).await?;
        let mut registers = BTreeMap::new();
        for register in shadow().chain(WORKING) {
            registers.insert(register, self.read_gauge(pack, register).await?);
        }
        let mut copy = GaugeCopy {
            id: gauge.id,
            nv_writes_left: gauge.nv_writes_left,
            time: Timestamp::now(),
            cell_voltage: self.read_gauge(pack, V_CELL).await?,
            counts: Some(self.read_counts(pack).await?),
            registers,
            last_current: None,
        };
        self.count_current(pack, &mut copy).await.map(|()| Some(copy))
    }

    async fn read_counts(&mut self, pack: Pack) -> Outcome<Counts> {
        Ok(Counts {
            mix_cap_mah: f64::from(self.read_gauge(pack, MIX_CAP).await?) / 2.0,
            rep_cap_mah: f64::from(self.read_gauge(pack, REP_CAP).await?) / 2.0,
        })
    }

    async fn count_current(&mut self, pack: Pack, copy: &mut GaugeCopy) -> Outcome {
        let current = self.read_gauge(pack, CURRENT).await?;
        copy.count_current(self.now(), current);
        Ok(())
    }

    async fn save_gauges(&mut self, copies: GaugeCopies) -> Outcome {
        let saved = self.saved()?;
        self.on_disk(move || saved.write_gauges(&copies)).await
    }

    /// Takes over what an earlier bench saved, less whatever no longer holds. Returns whether there was
    /// a copy. The core must be halted.
    async fn take_up_saved_gauges(&mut self) -> Outcome<bool> {
        let Some(mut copies) = self.saved()?.read_gauges()? else { return Ok(false) };
        for pack in Pack::ALL {
            if let Some(copy) = &mut copies[pack.index()]
                && answered(self.review(pack, copy).await)? == Some(false)
            {
                copies[pack.index()] = None;
            }
        }
        self.custody.gauges = Some(copies);
        Ok(true)
    }

    /// Drops counts that have gone stale, and returns whether the copy is still of this gauge.
    async fn review(&mut self, pack: Pack, copy: &mut GaugeCopy) -> Outcome<bool> {
        let Some(gauge) = self.gauge_state(pack).await? else { return Ok(true) };
        if let Some(misfit) = copy.misfit(&gauge) {
            self.note(format!("{pack}'s gauge {misfit}, so nothing is put back in it"));
            return Ok(false);
        }
        self.await_estimate(pack).await?;
        if let Some(why) = copy.staleness(self.read_gauge(pack, V_CELL).await?) {
            self.note(format!(
                "{pack}'s saved count is stale, as {why}, so its gauge estimates afresh"
            ));
            copy.counts = None;
        }
        self.count_current(pack, copy).await.map(|()| true)
    }

    /// Puts back the gauges that this bench or an earlier one saved. The core must be in reset.
    pub(super) async fn put_back_waiting_gauges(&mut self) -> Outcome {
        let saved = self.saved()?;
        if !self.card.live_cells && saved.has(Part::Gauges) {
            self.note("the card's cells are out, so the counts saved of them were dropped");
            saved.remove(Part::Gauges)?;
        } else if self.can_borrow_gauges() && self.custody.gauges.is_none() {
            self.take_up_saved_gauges().await?;
        }
        self.custody.awaits_check_out = false;
        self.put_back_gauges().await
    }

    /// Puts back the gauges that this bench has borrowed, if it has. The core must be in reset.
    pub(super) async fn put_back_gauges(&mut self) -> Outcome {
        let Some(mut copies) = self.custody.gauges.clone() else { return Ok(()) };
        let saved = self.saved()?;
        // The next boot of a test or of a tool image will undo this.
        let mut is_still_needed = self.custody.awaits_check_out || saved.has(Part::Firmware);
        let mut told = Vec::new();
        for pack in Pack::ALL {
            let Some(copy) = &mut copies[pack.index()] else { continue };
            if let Some(counts) = answered(self.put_back_gauge(pack, copy).await)? {
                told.push(format!("{pack} at {:.0} mAh", counts.rep_cap_mah));
            } else {
                self.note(format!("{pack}'s gauge did not take its count back, so the copy waits"));
                is_still_needed = true;
            }
        }
        if !told.is_empty() {
            self.note(format!("put the gauges back, with {}", told.join(" and ")));
        }
        if is_still_needed {
            self.save_gauges(copies).await?;
        } else {
            saved.remove(Part::Gauges)?;
        }
        (self.custody.gauges, self.custody.has_put_back_gauges) = (None, true);
        Ok(())
    }

    /// Returns the counts that the gauge then holds, and brings the copy up to date.
    async fn put_back_gauge(&mut self, pack: Pack, copy: &mut GaugeCopy) -> Outcome<Counts> {
        if self.gauge_id(pack).await? != copy.id {
            return Err(Stop::fail("the gauge that was saved", "another"));
        }
        // A gauge takes a learn stage from 1 to 6 only from its shadow, at a restart.
        let stage = self.read_gauge(pack, LEARN_CFG).await?;
        let has_other_stage = copy.registers.get(&LEARN_CFG) != Some(&stage);
        let had_other_shadow = self.put_back_registers(pack, copy, shadow()).await?;
        if had_other_shadow || has_other_stage || copy.counts.is_none() {
            self.restart_gauge(pack).await?;
        }
        // The first estimate would overwrite a count that was written sooner.
        self.await_estimate(pack).await?;
        if copy.counts.is_none() {
            copy.counts = Some(self.estimate_as_learned(pack, copy).await?);
        }
        self.put_back_registers(pack, copy, WORKING).await?;
        self.count_current(pack, copy).await?;
        let counts = copy.counts.unwrap_or_default();
        self.put_back_counts(pack, counts).await?;
        copy.cell_voltage = self.read_gauge(pack, V_CELL).await?;
        copy.time = Timestamp::now();
        Ok(counts)
    }

    /// A restarted gauge's estimate, taken from the capacity that it loaded to the one that it had learned.
    async fn estimate_as_learned(&mut self, pack: Pack, copy: &GaugeCopy) -> Outcome<Counts> {
        let loaded = self.read_gauge(pack, FULL_CAP_NOM).await?.max(1);
        let learned = copy.registers.get(&FULL_CAP_NOM).copied().unwrap_or(loaded);
        let scale = f64::from(learned) / f64::from(loaded);
        let Counts { mix_cap_mah, rep_cap_mah } = self.read_counts(pack).await?;
        Ok(Counts { mix_cap_mah: mix_cap_mah * scale, rep_cap_mah: rep_cap_mah * scale })
    }

    async fn put_back_counts(&mut self, pack: Pack, counts: Counts) -> Outcome {
        /// What a gauge may count between a write and the read that checks it.
        const STEPS: u16 = 4;
        for (register, count) in [(MIX_CAP, counts.mix_cap_mah), (REP_CAP, counts.rep_cap_mah)] {
            let steps = (count * 2.0).round() as u16;
            self.write_register(pack, register, steps).await?;
            if self.read_gauge(pack, register).await?.abs_diff(steps) > STEPS {
                return Err(Stop::fail("the count that was written", "another"));
            }
        }
        Ok(())
    }

    /// Returns whether any had to be written.
    async fn put_back_registers(
        &mut self,
        pack: Pack,
        copy: &GaugeCopy,
        registers: impl IntoIterator<Item = u16>,
    ) -> Outcome<bool> {
        let mut has_written = false;
        for register in registers {
            let Some(&value) = copy.registers.get(&register) else { continue };
            if self.read_gauge(pack, register).await? == value {
                continue;
            }
            has_written = true;
            self.write_register(pack, register, value).await?;
            let held = self.read_gauge(pack, register).await?;
            if held != value {
                self.note(format!(
                    "register {register:#05x} of {pack}'s gauge was {value:#06x}, and stays {held:#06x}"
                ));
            }
        }
        Ok(has_written)
    }

    /// Letting go of the probe lets the core run, and the firmware would restart the gauges.
    pub(super) async fn keep_firmware_off_gauges(&mut self) -> Outcome {
        if std::mem::take(&mut self.custody.has_put_back_gauges)
            && self.generic.setup.offers.has(Capability::Opd)
        {
            self.power_off().await?;
        }
        Ok(())
    }

    /// On live cells, refuses `what` unless the gauges have been saved.
    pub(super) fn require_saved_gauges(&mut self, what: &str) -> Outcome {
        self.spare_flight_cells(what)?;
        if !self.card.live_cells || self.custody.gauges.is_some() {
            return Ok(());
        }
        self.generic.require(Capability::GaugeTap)?;
        self.refuse_on_live_cells(&format!("outside a test, {what}"))
    }
}
