//! A cell channel in its current limit is the bench's doing, so nothing is judged after one.
//!
//! Only our board can get there: on any other bench, a load that could is refused.

use std::time::Duration;

use batt_core::{Outcome, Stop};

use super::GenericBench;

use batt_protocol::{Command, limits};

impl GenericBench {
    /// Has the fixture report a channel that leaves its setting, if a test is to be judged.
    pub async fn begin_watch(&mut self) -> Outcome {
        self.event_loop.fixture.limited = None;
        if self.is_watching() { self.command(Command::Watch).await.map(drop) } else { Ok(()) }
    }

    fn is_watching(&self) -> bool {
        self.judges_a_test && self.setup.offers.has_guarded_cells()
    }

    /// Ends the test if a channel has been in its limit.
    pub(super) fn refuse_if_limited(&self) -> Outcome {
        let Some(channel) = self.event_loop.fixture.limited.filter(|_| self.is_watching()) else {
            return Ok(());
        };
        let (pack, place) = (channel.div_ceil(2), ["upper", "lower"][usize::from(channel % 2)]);
        Err(Stop::Inconclusive(format!(
            "the fixture could not hold pack {pack}'s {place} cell at its setting, so nothing after \
             that says anything of the card. Most likely that channel was in its current limit: \
             look for a short or a heater that is stuck on, or ask less of the pack"
        )))
    }

    /// A channel's collapse shows first as an edge. This waits for the fixture to say if the latest was one.
    pub(super) async fn vouch_for_edges(&mut self) -> Outcome {
        if let Some(came) =
            self.event_loop.fixture.suspect_edge.take().filter(|_| self.is_watching())
        {
            let reported = came + Duration::from_secs_f64(limits::WATCH_SETTLING_SECONDS.units());
            self.wait(reported.saturating_sub(self.now())).await?;
            self.mark().await?;
        }
        self.refuse_if_limited()
    }

    /// Ends the watch, and says whether what the test found since its last check can stand.
    pub async fn end_watch(&mut self) -> Outcome {
        let outcome = self.vouch_for_edges().await;
        self.judges_a_test = false;
        outcome
    }
}
