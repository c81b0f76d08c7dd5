//! The NV write: finding out early whether it will be offered, and answering the offers.

use super::procedure::each_gauge;
use super::{Learner, Phase};
use crate::card::registers::N_LEARN_CFG;
use crate::prelude::*;

const STAGE_SHIFT: u16 = 4;
const STAGE_BITS: u16 = 7 << STAGE_SHIFT;

/// The core must be halted.
async fn set_shadow_stage(bench: &mut Bench, pack: Pack, stage: usize) -> Outcome {
    let shadow = bench.read_gauge(pack, N_LEARN_CFG).await?;
    let wanted = shadow & !STAGE_BITS | (stage as u16) << STAGE_SHIFT;
    if wanted == shadow { Ok(()) } else { bench.write_gauge(pack, N_LEARN_CFG, wanted).await }
}

impl Learner<'_> {
    pub(crate) async fn show_writes_left(&self, bench: &mut Bench) -> Outcome<[usize; 2]> {
        let left = each_gauge(bench, Bench::nv_writes_left).await?;
        self.say(bench, format!("NV writes left: {} on pack 1, {} on pack 2", left[0], left[1]));
        Ok(left)
    }

    /// Answers the offer that is open, if one is.
    pub(super) async fn answer_offer(&mut self, bench: &mut Bench) -> Outcome {
        let Some(pack) = self.prompts.take(&bench.generic.take_console()) else { return Ok(()) };
        let yes = std::mem::take(&mut self.accepting[pack.index()]);
        let (key, word) = if yes { ("y", "yes") } else { ("n", "no") };
        bench.type_on_console(key).await?;
        self.say(bench, format!("answered {word} to the offer to write {pack}'s NV"));
        Ok(())
    }

    /// Firmware that boots with full packs may offer at once, and its telemetry waits for the answer.
    pub(super) async fn decline_offers_at_boot(&mut self, bench: &mut Bench) -> Outcome {
        let began = bench.now();
        while bench.now() - began < self.figures.boot_offers {
            bench.wait(self.figures.first_poll).await?;
            self.answer_offer(bench).await?;
        }
        Ok(())
    }

    /// Firmware may mark a shadow as stage 7 at any full charge. Left there, the mark would make a
    /// gauge that has not learned read stage 7 after the next boot.
    pub(super) async fn remove_early_marks(&self, bench: &mut Bench) -> Outcome {
        let Some(first_stages) = self.first_stages else { return Ok(()) };
        bench.halt_for_gauges().await?;
        for pack in Pack::ALL {
            if bench.learn_stage(pack).await? < self.figures.last_stage {
                set_shadow_stage(bench, pack, first_stages[pack.index()]).await?;
            }
        }
        bench.resume().await.map(drop)
    }

    /// Holds the packs full until `done`, and returns false if that takes too long.
    async fn hold_full(&mut self, bench: &mut Bench, done: fn(&Self) -> bool) -> Outcome<bool> {
        let began = bench.now();
        while !done(self) && bench.now() - began <= self.figures.offer_patience {
            bench.wait(self.figures.first_poll).await?;
            self.poll(bench, Some(Phase::Charge)).await?;
        }
        Ok(done(self))
    }

    /// At the first full charge, waits for an offer for each pack and answers no.
    pub(super) async fn try_offers(&mut self, bench: &mut Bench) -> Outcome {
        bench.step("Held the packs full, to see if the firmware offers the NV writes");
        // A gauge that came with stage 7 has its mark, so firmware has nothing to offer for it yet.
        let stages = self.first_stages.unwrap_or_default();
        self.prompts.offered = stages.map(|stage| stage >= self.figures.last_stage);
        self.remove_early_marks(bench).await?;
        if self.hold_full(bench, |this| this.prompts.offered == [true; 2]).await? {
            self.say(bench, "the firmware offers the NV write".into());
        } else if self.prompts.has_told_write_count {
            return Err(Stop::fail(
                "firmware that prints the count of NV writes to offer one for each full pack",
                "a pack with no offer: give a learning build with --firmware, or leave out --write-nv",
            ));
        } else {
            let warning = "WARNING: no NV write has been offered yet. Unless this firmware is one \
                 that waits for stage 7, press Ctrl-C and give a learning build with --firmware";
            self.say(bench, warning.into());
        }
        Ok(())
    }

    /// Holds the packs full until the firmware has offered to write each gauge's NV.
    pub(super) async fn keep(&mut self, bench: &mut Bench) -> Outcome {
        bench.step("Waited for the firmware to offer the NV writes");
        self.show_writes_left(bench).await?;
        // Firmware offers once, when it first marks the shadow as learned. Unmarking it asks again.
        bench.halt_for_gauges().await?;
        for pack in Pack::ALL {
            set_shadow_stage(bench, pack, self.figures.last_stage.saturating_sub(1)).await?;
        }
        bench.resume().await?;
        self.accepting = [true; 2];
        if !self.hold_full(bench, |this| this.accepting == [false; 2]).await? {
            return Err(Stop::fail(
                "an offer for each pack on the console",
                "none: flash a learning build",
            ));
        }
        // The firmware is busy with the write, so only the instruments can be watched.
        let began = bench.now();
        while bench.now() - began < self.figures.nv_write {
            bench.wait(self.figures.first_poll).await?;
            self.power.check(bench).await?;
        }
        Ok(())
    }

    /// Judges the writes that each gauge has spent since it had `before` left.
    pub(crate) async fn count_writes(
        &self,
        bench: &mut Bench,
        before: [usize; 2],
        permitted: usize,
    ) -> Outcome {
        let after = self.show_writes_left(bench).await?;
        for pack in Pack::ALL {
            let spent = before[pack.index()].abs_diff(after[pack.index()]);
            for (name, count, limit) in [
                ("nv_writes_spent", spent, "LEARN-3.spent"),
                ("nv_writes_unpermitted", spent.saturating_sub(permitted), "LEARN-3.unpermitted"),
                ("nv_writes_missed", permitted.saturating_sub(spent), "LEARN-3.missed"),
            ] {
                bench.check(pack.key(name), Reading::count(count), limit)?;
            }
        }
        Ok(())
    }
}
