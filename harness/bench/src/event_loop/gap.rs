//! Working out what one lost event was.
//!
//! Each edge reverses a signal. So if every level is as the other events say, the lost event was console
//! text. If one is not, it was that signal's edge.

use batt_core::BenchError;
use batt_protocol::{Micro, Signal};

use super::Edge;

/// The lines that have come damaged since the events were last known to be complete.
#[derive(Clone, Copy, Debug, Default)]
pub(super) enum Damage {
    #[default]
    None,
    /// One, with the times of the sound messages on either side of it.
    One {
        after: Micro,
        before: Option<Micro>,
    },
    Several,
}

impl Damage {
    pub fn add(&mut self, after: Micro) {
        *self = match self {
            Self::None => Self::One { after, before: None },
            _ => Self::Several,
        };
    }

    pub fn close(&mut self, time: Micro) {
        if let Self::One { before, .. } = self {
            before.get_or_insert(time);
        }
    }
}

/// One event is missing, and nobody may be told of what followed until it is accounted for.
#[derive(Debug)]
pub(super) struct Gap {
    pub damage: Damage,
    pub later: Vec<Edge>,
}

impl Gap {
    /// Every edge from the gap on, given the signals that were on before it and those that are on now.
    pub fn edges(self, were_on: &[Signal], are_on: &[Signal]) -> Result<Vec<Edge>, BenchError> {
        let level_after_gap = |signal: &Signal| {
            let next = self.later.iter().find(|edge| edge.signal == *signal);
            next.map_or(are_on.contains(signal), |edge| !edge.on)
        };
        let later = self.later.iter().map(|edge| &edge.signal);
        let all = were_on.iter().chain(are_on).chain(later);
        let mut changed = all.filter(|signal| were_on.contains(signal) != level_after_gap(signal));
        let Some(&signal) = changed.next() else { return Ok(self.later) };
        // An edge with no time could be taken for the wrong side of a stimulus.
        let Damage::One { after, before: Some(before) } = self.damage else {
            return Err(BenchError::EventsLost);
        };
        if changed.any(|&other| other != signal) {
            return Err(BenchError::EventsLost);
        }
        let lost = Edge::between(signal, level_after_gap(&signal), after, before);
        Ok([lost].into_iter().chain(self.later).collect())
    }
}
