//! The end of a run on one card.

use std::fs::{File, TryLockError};
use std::time::Duration;

use batt_core::record::CardCheck;
use batt_core::{BenchError, Outcome};
use batt_oresat::bench::{Part, Saved};

use super::{Claim, JobResult, Run, Target};

/// For the twin's firmware to do all that it does at a first boot.
const FIRST_BOOT: Duration = Duration::from_secs(10);

/// A test's place in the queue for a card, under nextest. Dropping it leaves the queue.
#[derive(Debug)]
pub struct Queued(#[expect(dead_code, reason = "closing the file unlocks it")] File);

impl Run {
    fn queue_file(&self, card: &str) -> Result<File, BenchError> {
        let path = self.folder().join(format!(".queue-{card}"));
        File::options().append(true).create(true).open(&path).map_err(BenchError::file(&path))
    }

    /// Shows the run's other processes that this one is waiting for a card. The twin has no queue.
    pub fn queue_for(&self, target: &Target) -> Result<Option<Queued>, BenchError> {
        let Some(card) = target.serial() else { return Ok(None) };
        let file = self.queue_file(card)?;
        file.lock_shared().map_err(BenchError::file(self.folder())).map(|()| Some(Queued(file)))
    }
}

impl Claim<'_> {
    /// What the run has recorded of a rig's card, if it has checked it in.
    pub(super) fn check_so_far(&self) -> Result<Option<CardCheck>, BenchError> {
        let Some(card) = self.target.card() else { return Ok(None) };
        Ok(self.run.store.read_header()?.check_of(Some(&card.serial)).cloned())
    }

    /// Whether this is a rig's card, and no other test of the run is waiting for it.
    pub fn is_last_in_queue(&self) -> Result<bool, BenchError> {
        let Some(card) = self.target.serial() else { return Ok(false) };
        Ok(!matches!(self.run.queue_file(card)?.try_lock(), Err(TryLockError::WouldBlock)))
    }

    /// Gives the card its own firmware back, and records it as it leaves.
    pub fn check_out(&self) -> JobResult<()> {
        self.record_leaving(true)
    }

    /// Records the card as it is, with any tool image still on it, since another test may yet come.
    pub fn check_out_for_now(&self) -> JobResult<()> {
        self.record_leaving(false)
    }

    fn record_leaving(&self, own_firmware: bool) -> JobResult<()> {
        let nothing = |outcome| JobResult { outcome, notes: Vec::new(), simulated: false };
        let (store, card) = (&self.run.store, self.target.recorded_serial());
        let is_the_twin =
            self.target.serial().is_none() && self.run.device.is_none() && !store.header.learning;
        match self.check_so_far() {
            Ok(None) if !is_the_twin => return nothing(Ok(())),
            Err(error) => return nothing(Err(error.into())),
            Ok(_) => {}
        }
        let (after, used) = self.use_bench(None, async |bench| {
            if is_the_twin {
                // No twin outlasts its test, so one more is taken through a first boot.
                if card.is_some() {
                    // One with a serial stands for a card that comes with its image.
                    bench.prepare().await?;
                }
                bench.custody.check_in_to = Some(store.clone());
                bench.custody.twin_serial = card.map(str::to_owned);
                if card.is_some() {
                    bench.install().await.map(drop)
                } else {
                    bench.prepare().await
                }?;
                bench.wait(FIRST_BOOT).await?;
            } else {
                bench.generic.connect().await?;
                bench.power_up().await?;
            }
            bench.check_out(own_firmware).await
        });
        let recorded = store.update(|record| {
            for check in record.checks.iter_mut().filter(|check| check.card.as_deref() == card) {
                check.after = after.as_ref().ok().cloned();
                check.handling += used.judge.handling;
            }
        });
        // A twin that cannot boot has said so in its tests.
        let checked: Outcome = if is_the_twin { Ok(()) } else { after.map(drop) };
        let outcome = checked.and(recorded.map_err(Into::into));
        // That twin is not the one whose cells were cycled, so what it put back would mislead.
        let is_a_stand_in = is_the_twin && store.header.acceptance.is_some();
        let notes = if is_a_stand_in { Vec::new() } else { used.notes };
        JobResult { outcome, notes, simulated: used.simulated }
    }

    /// Tells the operator of each part of the card that has yet to be put back.
    pub fn reminders(&self) -> Vec<String> {
        let saved = || {
            let (serial, .., state) = self.target.mounting()?;
            let id = self.check_so_far().ok()??.before.chips.mcu_id;
            Some(Saved::new(state, id.as_deref().unwrap_or(serial)))
        };
        let parts = |saved: Saved| {
            [Part::Firmware, Part::Data, Part::Gauges].map(|part| saved.reminder(part))
        };
        saved().into_iter().flat_map(parts).flatten().collect()
    }
}
