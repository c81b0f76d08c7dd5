//! Moving the firmware's clock on, so that a test need not hold a rig while a timer runs down.
//!
//! This works on any firmware that keeps its time on a free-running TIM2, or in the kernel's variable
//! that its profile names, at whatever rate. Nothing else on the card or the bench moves, so it is no
//! use for measuring a time.

use std::time::Duration;

use batt_bench::probe::FirmwareClock;
use batt_core::Outcome;

use super::Bench;

/// A longer hop would look like a step back to firmware that compares times by their difference.
const LONGEST_HOP: u32 = 1 << 30;
/// For the firmware to act on one hop before the next.
const PASS: Duration = Duration::from_millis(2500);

/// A hop is lost if the core was halted in the middle of counting a tick.
const HOP_ATTEMPTS: usize = 3;

impl Bench {
    async fn count_of(&mut self, clock: FirmwareClock) -> Outcome<Option<u32>> {
        let read = move |session: &mut _| clock.count(session);
        self.generic.with_probe("reading the firmware's clock", read).await
    }

    /// The clock and its ticks a second, or `None` with a note if none is running.
    async fn running_clock(&mut self) -> Outcome<Option<(FirmwareClock, f64)>> {
        // Each store that it brings on costs an erase to undo.
        self.spare_flight_card("moving the firmware's clock")?;
        let mcu = self.generic.mcu()?;
        for clock in FirmwareClock::all(mcu.profile, &mcu.firmware) {
            let Some(first) = self.count_of(clock).await? else { continue };
            let then = self.now();
            self.wait(Duration::from_millis(500)).await?;
            if let Some(second) = self.count_of(clock).await?.filter(|&second| second != first) {
                let seconds = (self.now() - then).as_secs_f64();
                return Ok(Some((clock, f64::from(second.wrapping_sub(first)) / seconds)));
            }
        }
        self.note("the firmware keeps no clock that the harness can reach, so it was not moved");
        Ok(None)
    }

    /// Between transfers, because a hop in the middle of one would time it out.
    async fn hop(&mut self, clock: FirmwareClock, ticks: u32) -> Outcome {
        for _ in 0..HOP_ATTEMPTS {
            self.halt_for_gauges().await?;
            self.generic.count(|done| &mut done.clock_moves, 1);
            let before = self.count_of(clock).await?;
            let advance = move |session: &mut _| clock.advance(session, ticks);
            self.generic.with_probe("moving the firmware's clock", advance).await?;
            self.resume().await?;
            let counts = before.zip(self.count_of(clock).await?);
            if counts.is_none_or(|(before, after)| after.wrapping_sub(before) >= ticks) {
                break;
            }
        }
        Ok(())
    }

    /// Makes the firmware believe that about this much more time has passed. If it cannot, it does
    /// nothing, so a test must still be patient enough to wait.
    pub async fn skip_clock(&mut self, time: Duration) -> Outcome {
        let Some((clock, rate)) = self.running_clock().await? else { return Ok(()) };
        self.hop(clock, ((rate * time.as_secs_f64()) as u32).min(LONGEST_HOP)).await
    }

    /// Takes the firmware's clock to `margin` before 32 bits of it wrap. Returns false if it cannot.
    pub async fn skip_clock_to_wrap(&mut self, margin: Duration) -> Outcome<bool> {
        let Some((clock, rate)) = self.running_clock().await? else { return Ok(false) };
        let target = u32::MAX - (rate * margin.as_secs_f64()) as u32;
        for hops_left in (1..=5).rev() {
            let count = self.count_of(clock).await?;
            self.hop(clock, target.saturating_sub(count.unwrap_or(target)) / hops_left).await?;
            self.wait(PASS).await?;
        }
        // Firmware that sets its own counter may have undone the hops.
        let count = self.count_of(clock).await?;
        let slack = (rate * (2 * PASS).as_secs_f64()) as u32;
        Ok(count.is_some_and(|count| count.wrapping_sub(target) <= slack))
    }
}
