//! Events, and alarms that stay until they are acknowledged.

use std::collections::{BTreeMap, VecDeque};

use batt_can::logs::Time;
use batt_core::printable;

const MOST_EVENTS: usize = 2000;
const LONGEST_TEXT: usize = 1200;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Alarm,
    Cleared,
    Command,
    Info,
    Problem,
    Note,
}

#[derive(Clone, Debug)]
pub struct Event {
    pub time: Time,
    pub kind: Kind,
    pub text: String,
}

#[derive(Clone, Debug)]
pub struct Alarm {
    pub first: Time,
    pub count: u64,
    pub is_active: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Journal {
    pub events: VecDeque<Event>,
    /// By their words, which therefore hold no changing figure.
    pub alarms: BTreeMap<String, Alarm>,
}

/// Adds to a queue that forgets its oldest.
pub fn keep<T>(queue: &mut VecDeque<T>, most: usize, item: T) {
    if queue.len() >= most {
        queue.pop_front();
    }
    queue.push_back(item);
}

impl Journal {
    pub fn add(&mut self, time: Time, kind: Kind, text: &str) {
        let text = printable(text).chars().take(LONGEST_TEXT).collect();
        keep(&mut self.events, MOST_EVENTS, Event { time, kind, text });
    }

    /// Makes these the active alarms, and no others.
    pub fn update(&mut self, time: Time, active: &[String]) {
        let ended = self
            .alarms
            .iter_mut()
            .filter(|(text, alarm)| alarm.is_active && !active.contains(text));
        let ended: Vec<_> = ended
            .map(|(text, alarm)| {
                alarm.is_active = false;
                text.clone()
            })
            .collect();
        ended.iter().for_each(|text| self.add(time, Kind::Cleared, text));
        for text in active {
            let alarm = self.alarms.entry(text.clone()).or_insert(Alarm {
                first: time,
                count: 0,
                is_active: false,
            });
            if !std::mem::replace(&mut alarm.is_active, true) {
                alarm.count += 1;
                self.add(time, Kind::Alarm, text);
            }
        }
    }

    /// An alarm that is still active stays.
    pub fn acknowledge(&mut self) {
        self.alarms.retain(|_, alarm| alarm.is_active);
    }
}
