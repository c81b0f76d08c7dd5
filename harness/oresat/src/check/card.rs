//! What is gathered of a card as a whole: its resets, its silences and its heaters.

use std::collections::VecDeque;

use batt_can::logs::Time;

use super::figures::Figures;
use super::pack::PackLog;
use super::passes::{Moment, Passes, Step};
use super::stamps::Stamps;
use super::tally::{Incidents, Range};
use crate::telemetry::{Measure, Sample};

const MOST_SWITCHES: usize = 1000;

/// What a recording says of the bench. A plain log says none of it.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Context {
    /// The bench has switched, flashed or reset the card since it last gave a reading.
    pub excused: bool,
    pub has_fixture: bool,
}

#[derive(Debug, Default)]
pub(super) struct CardLog {
    pub packs: [PackLog; 2],
    pub context: Context,
    pub stamps: Stamps,
    /// There are none in a CAN log.
    pub passes: Passes,
    /// The latest stamp in the log since the card's last frame, if the log's stamps have fallen since.
    pub silent_until: Option<Time>,
    booted: Option<Time>,
    is_running: bool,
    pub resets: Incidents,
    pub commanded: usize,
    pub defaults: usize,
    pub silence: Range,
    pub gaps: Incidents,
    /// Whether each pack's silence since its last sample is the bench's doing.
    paused: [bool; 2],
    pub apart: Range,
    pub heater: Option<bool>,
    switches: VecDeque<Time>,
    /// When the heater's state was last seen, for as many times as it takes to see it chatter.
    looks: VecDeque<Time>,
    pub chatter: Range,
}

impl CardLog {
    pub fn excuse(&mut self) {
        (self.context.excused, self.paused) = (true, [true; 2]);
    }

    pub fn is_by_radio(&self) -> bool {
        self.passes.count > 0
    }

    /// Nothing is known of the time between passes, so each is judged as if the log began with it.
    pub fn take_beacon(&mut self, moment: Moment, figures: &Figures) {
        self.stamps.take(moment.time, Some(0), figures);
        let step = self.passes.take(moment, figures);
        if step != Step::InPass {
            self.packs.iter_mut().for_each(PackLog::start_again);
            (self.heater, self.switches, self.looks) = Default::default();
        }
        self.is_running &= step != Step::NewPass;
    }

    /// A boot before the first reading is only the start of the log.
    pub fn boot(&mut self, time: Time, sign: &str) {
        self.booted = Some(time);
        match (std::mem::take(&mut self.is_running), self.context.excused) {
            (true, true) => self.commanded += 1,
            (true, false) => self.resets.add(time, || sign.into()),
            (false, _) => {}
        }
    }

    pub fn take_heater(&mut self, time: Time, on: bool, figures: &Figures) {
        if self.heater.replace(on) == Some(!on) {
            self.switches.retain(|switched| time.since(*switched).abs() < figures.chatter_window);
            self.switches.truncate(MOST_SWITCHES);
            self.switches.push_back(time);
        }
        // The two packs report it together.
        if self.looks.back().is_none_or(|last| time.since(*last).abs() > 0.5) {
            self.looks.push_back(time);
        }
        self.looks.retain(|looked| time.since(*looked).abs() < figures.chatter_window);
        self.looks.drain(..self.looks.len().saturating_sub(MOST_SWITCHES));
        if self.looks.len().max(self.switches.len() + 1) as f64 >= figures.chatter_samples {
            self.chatter.take(time, self.switches.len() as f64);
        }
    }

    /// The time from a pack's last sample until `time`.
    pub fn take_silence(&mut self, pack: usize, time: Time, figures: &Figures) {
        if let Some(last) = self.packs[pack].last.filter(|last| !self.paused[pack] && *last <= time)
        {
            let seconds = time.since(last);
            self.silence.take(last, (seconds * 10.0).round() / 10.0);
            // One gap of the whole card is listed once.
            let is_shared = pack == 1
                && self.packs[0].last.is_some_and(|other| {
                    time.since(other).abs() < 1.0 || other.since(last).abs() < 1.0
                })
                && self.gaps.count > 0;
            if seconds > figures.gap && !is_shared {
                self.gaps.add(last, || format!("nothing for {seconds:.0} s"));
            }
        }
    }

    pub fn take(&mut self, sample: &Sample, figures: &Figures) {
        let (time, pack) = (sample.time, sample.pack);
        if sample.is_default {
            self.defaults += usize::from(pack == 0);
            return self.boot(time, "the card sent its boot defaults");
        }
        self.take_silence(pack, time, figures);
        if !std::mem::replace(&mut self.is_running, true) {
            self.context.excused = false;
        }
        self.paused[pack] = self.context.excused;
        let other = self.packs[1 - pack]
            .recent(Measure::Temperature, time, figures)
            .filter(|_| !self.context.has_fixture);
        // Pack 2 reports second, so only then are both of one moment.
        if let Some((own, other)) =
            sample.get(Measure::Temperature).zip(other).filter(|_| pack == 1)
        {
            self.apart.take(time, (own - other).abs());
        }
        // Both packs report the same heaters, and a fixture sees them sooner.
        if let Some(status) = sample
            .get(Measure::Status)
            .filter(|_| !self.context.has_fixture && (pack == 0 || self.packs[0].samples == 0))
        {
            self.take_heater(time, status as u8 & 1 == 1, figures);
        }
        self.packs[pack].take(sample, other, self.booted, figures);
    }
}
