//! Dividing beacons into passes: the stretches in which a ground station could hear the satellite.

use batt_can::logs::Time;

use super::figures::Figures;

/// When a beacon came, and what it says of the flight computer.
#[derive(Clone, Copy, Debug)]
pub(super) struct Moment {
    pub time: Option<Time>,
    pub uptime: Option<i64>,
    pub starts: Option<i64>,
    /// The time is the satellite's own, and not the receiver's.
    pub is_own_clock: bool,
}

/// How a beacon follows the one before.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Step {
    InPass,
    /// The satellite restarted, and its clock may have stood still for any length of time.
    Restart,
    NewPass,
}

#[derive(Debug, Default)]
pub(super) struct Passes {
    pub count: usize,
    last: Option<Moment>,
}

impl Passes {
    pub fn take(&mut self, now: Moment, figures: &Figures) -> Step {
        let is_near = |last: &Moment| {
            let times = now.time.zip(last.time);
            times.is_some_and(|(now, last)| now.since(last) <= figures.between_passes)
        };
        match self.last.replace(now).filter(is_near) {
            Some(last)
                if now.is_own_clock && (now.uptime < last.uptime || now.starts != last.starts) =>
            {
                Step::Restart
            }
            Some(_) => Step::InPass,
            None => {
                self.count += 1;
                Step::NewPass
            }
        }
    }
}
