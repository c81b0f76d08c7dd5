//! Moving the firmware's clock on, so that a test need not hold a rig while a timer runs down.
//!
//! This works on any firmware that keeps its time on a free-running TIM2, at whatever rate. Nothing
//! else on the card or the bench moves, so it is no use for measuring a time.

use std::time::Duration;

use batt_bench::probe::stm32;
use batt_core::Outcome;

use super::Bench;

/// A longer hop would look like a step back to firmware that compares times by their difference.
const LONGEST_HOP: u32 = 1 << 30;
/// For the firmware to act on one hop before the next.
const PASS: Duration = Duration::from_millis(2500);

impl Bench {
    /// Ticks a second, or `None` with a note if TIM2 is not a running 32-bit clock.
    async fn clock_rate(&mut self) -> Outcome<Option<f64>> {
        let mut samples = Vec::new();
        let waits: &[u64] = if self.generic.profile()?.chip.is_stm32() { &[500, 0] } else { &[] };
        for &wait in waits {
            let count =
                self.generic.with_probe("reading the firmware's clock", stm32::clock).await?;
            samples.extend(count.map(|count| (count, self.now())));
            self.wait(Duration::from_millis(wait)).await?;
        }
        if let [(first, then), (second, now)] = samples[..]
            && first != second
        {
            return Ok(Some(f64::from(second.wrapping_sub(first)) / (now - then).as_secs_f64()));
        }
        self.generic
            .notes
            .push("the firmware keeps no time on TIM2, so its clock was not moved".into());
        Ok(None)
    }

    /// Between transfers, because a hop in the middle of one would time it out.
    async fn hop(&mut self, ticks: u32) -> Outcome {
        self.halt_for_gauges().await?;
        self.generic.count(|done| &mut done.clock_moves, 1);
        let advance = move |session: &mut _| stm32::advance_clock(session, ticks);
        self.generic.with_probe("moving the firmware's clock", advance).await?;
        self.resume().await.map(drop)
    }

    /// Makes the firmware believe that about this much more time has passed. If it cannot, it does
    /// nothing, so a test must still be patient enough to wait.
    pub async fn skip_clock(&mut self, time: Duration) -> Outcome {
        let Some(rate) = self.clock_rate().await? else { return Ok(()) };
        self.hop(((rate * time.as_secs_f64()) as u32).min(LONGEST_HOP)).await
    }

    /// Takes the firmware's clock to `margin` before its counter wraps. Returns false if it cannot.
    pub async fn skip_clock_to_wrap(&mut self, margin: Duration) -> Outcome<bool> {
        let Some(rate) = self.clock_rate().await? else { return Ok(false) };
        let target = u32::MAX - (rate * margin.as_secs_f64()) as u32;
        for hops_left in (1..=5).rev() {
            let count =
                self.generic.with_probe("reading the firmware's clock", stm32::clock).await?;
            self.hop(target.saturating_sub(count.unwrap_or(target)) / hops_left).await?;
            self.wait(PASS).await?;
        }
        // Firmware that sets its own counter may have undone the hops.
        let count = self.generic.with_probe("reading the firmware's clock", stm32::clock).await?;
        let slack = (rate * (2 * PASS).as_secs_f64()) as u32;
        Ok(count.is_some_and(|count| count.wrapping_sub(target) <= slack))
    }
}
