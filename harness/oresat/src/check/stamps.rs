//! Whether the stamps on a card's frames tell the time.

use batt_can::logs::Time;

use super::figures::Figures;
use super::tally::{Incidents, when};

const CAUSES: &str = "as when they wrap or each counts from the frame before";

#[derive(Debug, Default)]
pub(super) struct Stamps {
    unstamped: u64,
    /// Whether any stamp counts from the start of the log, and whether any has a date.
    forms: [bool; 2],
    /// The latest stamp since the clock was last set back.
    latest: Option<Time>,
    /// The seconds for which the clock has run forwards.
    run: f64,
    /// For each TPDO, its last stamp and how many frames running have had it.
    tpdos: [(Time, u64); 32],
    has_repeat: bool,
    stopped: Option<Time>,
    /// The first fall back towards zero, from and to.
    wrapped: Option<(Time, Time)>,
    /// The times that the clock was set back.
    pub steps: Incidents,
}

impl Stamps {
    /// `tpdo` is which one the frame is, if the card's timer sent it.
    pub fn take(&mut self, time: Option<Time>, tpdo: Option<u8>, figures: &Figures) {
        let Some(time) = time else { return self.unstamped += 1 };
        self.forms[usize::from(time.timestamp().is_some())] = true;
        let latest = *self.latest.get_or_insert(time);
        let advance = time.since(latest);
        if advance > 0.0 {
            (self.latest, self.run) = (Some(time), self.run + advance);
        } else if -advance > figures.disorder {
            self.latest = Some(time);
            self.steps.add(latest, || {
                format!(
                    "the clock was set back by about {:.0} s, so a gap just here would not show",
                    -advance
                )
            });
            if (time.0 as f64) < latest.0 as f64 * figures.wrap / 100.0 {
                self.wrapped.get_or_insert((latest, time));
            }
        }
        if let Some((last, count)) = tpdo.and_then(|tpdo| self.tpdos.get_mut(usize::from(tpdo))) {
            self.has_repeat |= *count > 0;
            *count = if std::mem::replace(last, time) == time { *count + 1 } else { 1 };
            if *count as f64 > figures.repeats {
                self.stopped.get_or_insert(time);
            }
        }
    }

    /// Whether the card's frames have no stamps at all.
    pub fn are_absent(&self) -> bool {
        self.latest.is_none()
    }

    /// What is wrong with the stamps, if there are any and they cannot be used.
    pub fn fault(&self, figures: &Figures) -> Option<String> {
        let steps = self.steps.count;
        Some(if self.are_absent() {
            return None;
        } else if self.unstamped > 0 {
            format!("{} of the card's frames have no time stamp", self.unstamped)
        } else if self.forms == [true; 2] {
            "some time stamps have a date, and others count from zero".into()
        } else if let Some((from, to)) = self.wrapped {
            format!("the time stamps start again (from {from} s to {to} s), {CAUSES}")
        } else if steps as f64 > 1.0 + self.run / figures.between_steps {
            format!("the time stamps go backwards {steps} times")
        } else if let Some(time) = self.stopped {
            format!("the time stamps stand still at {}, {CAUSES}", when(time))
        } else if self.has_repeat && self.run < figures.disorder {
            format!("the time stamps stand still, or nearly, {CAUSES}")
        } else {
            return None;
        })
    }
}
