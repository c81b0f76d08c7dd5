//! What the self-test's steps share.

use batt_bench::capability::Capability;
use batt_bench::plug::Plug;
use batt_protocol::{Channel, Signal};

use crate::doctor::Findings;

/// Each step leaves the loads off, and relies only on what an earlier one has shown to be sound.
pub(super) struct Checker<'a, 'f> {
    pub plug: &'a mut Plug,
    pub findings: &'a mut Findings<'f>,
    /// What the fixture was built without.
    pub without: &'a [Capability],
}

/// The names of one pack's things.
#[derive(Clone, Copy)]
pub(super) struct Pack {
    /// From 0.
    pub index: usize,
    /// The lower, then the upper.
    pub cells: [Channel; 2],
    pub current: Channel,
    pub charge: Channel,
    pub charging: Signal,
    pub discharging: Signal,
}

impl Pack {
    pub const BOTH: [Self; 2] = [
        Self {
            index: 0,
            cells: [Channel::Cell1, Channel::Cell2],
            current: Channel::Pack1Current,
            charge: Channel::Pack1Charge,
            charging: Signal::Pack1Charging,
            discharging: Signal::Pack1Discharging,
        },
        Self {
            index: 1,
            cells: [Channel::Cell3, Channel::Cell4],
            current: Channel::Pack2Current,
            charge: Channel::Pack2Charge,
            charging: Signal::Pack2Charging,
            discharging: Signal::Pack2Discharging,
        },
    ];

    pub fn name(self) -> String {
        format!("pack{}", self.index + 1)
    }

    /// 0 is the lower, and 1 the upper.
    pub fn cell(self, which: usize) -> String {
        format!("cell{}", 2 * self.index + which + 1)
    }
}

impl Checker<'_, '_> {
    /// Whether the fixture has this. If not, `subject` is reported as unchecked.
    pub fn is_fitted(&mut self, capability: Capability, subject: &str) -> bool {
        let is_fitted = !self.without.contains(&capability);
        if !is_fitted {
            self.findings.unchecked(subject, "the rig file says that it is not fitted");
        }
        is_fitted
    }

    /// Judges a signal by what it was at each step: the step in words, its due level, and its level.
    pub fn judge_signal(&mut self, signal: Signal, steps: &[(String, bool, bool)], look_at: &str) {
        let wrong = steps.iter().find(|(_, due, seen)| due != seen);
        let mut seen = Vec::new();
        for (step, _, on) in wrong.map_or(steps, std::slice::from_ref) {
            let words = format!("{} {step}", if *on { "on" } else { "off" });
            seen.extend((!seen.contains(&words)).then_some(words));
        }
        self.findings.judge(format!("{signal} signal"), wrong.is_none(), seen.join(", "), look_at);
    }
}

pub(super) fn milliamps(amps: f64) -> String {
    format!("{:.0} mA", (amps * 1e3).round() + 0.0)
}
