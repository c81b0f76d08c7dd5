//! Taking each item as it comes.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use batt_can::Frame;
use batt_can::logs::{Item, Tally, Task, Time};
use batt_core::record::Measurement;
use batt_core::{Verdict, printable};
use batt_oresat::card::History;
use batt_oresat::telemetry::{Decoder, Dictionary, Sample, Sampler, Value};
use batt_protocol::Signal;

use super::fixture_readings::FixtureReadings;
use super::journal::{Journal, Kind, keep};
use super::{Bands, Card};

const MOST_FRAMES: usize = 5000;
const MOST_LINES: usize = 2000;
const LONGEST_LINE: usize = 400;
/// The cards' own frames, kept for a snapshot: enough for a whole period of TPDOs while polling.
const MOST_EVIDENCE: usize = 1000;
/// Seconds between looks for alarms, when only frames are coming.
const REVIEW: f64 = 0.1;
const AFTER_BURST: f64 = 0.5;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Link {
    #[default]
    Opening,
    Up,
    Lost(String),
}

#[derive(Clone, Debug, Default)]
pub struct Source {
    pub name: String,
    pub simulated: bool,
    /// The card that the fixture is attached to.
    pub node: Option<u8>,
}

pub struct Traffic {
    pub time: Time,
    pub bus: u8,
    pub frame: Frame,
    pub values: Vec<Value>,
}

/// What has come of the tests run here.
#[derive(Default)]
pub struct Results {
    pub verdicts: BTreeMap<String, (Verdict, Option<String>)>,
    /// The test that is running or ran last, and what it has measured.
    pub name: String,
    pub measurements: VecDeque<Measurement>,
}

pub struct State {
    pub bands: Bands,
    only: Option<u8>,
    pub decoder: Decoder,
    sampler: Sampler,
    pub now: Time,
    reviewed: Time,
    pub source: Source,
    pub link: Link,
    pub unrecorded: bool,
    pub fixture_readings: Option<FixtureReadings>,
    /// When the card was last seen to be off, or the bench busy with it.
    pub(super) quiet_expected: Time,
    pub cards: BTreeMap<u8, Card>,
    heartbeats: BTreeMap<(u8, u8), (Time, u8)>,
    pub(super) emergencies: BTreeMap<u8, u16>,
    pub journal: Journal,
    pub tally: Tally,
    pub traffic: VecDeque<Traffic>,
    evidence: VecDeque<(Time, Item)>,
    pub console: VecDeque<String>,
    pub busy: Option<Task>,
    pub results: Results,
    pub history: Option<(Time, History)>,
}

fn store(cards: &mut BTreeMap<u8, Card>) -> impl FnMut(Sample) {
    |sample| cards.entry(sample.node).or_default().packs[sample.pack].take(&sample)
}

impl State {
    pub fn new(bands: Bands, dictionary: Arc<Dictionary>, only: Option<u8>) -> Self {
        let (
            sampler,
            now,
            reviewed,
            source,
            link,
            fixture_readings,
            quiet_expected,
            cards,
            heartbeats,
        ) = Default::default();
        let (emergencies, journal, tally, traffic, evidence, console, busy, results, history) =
            Default::default();
        let (decoder, unrecorded) = (Decoder::new(dictionary, only), false);
        Self {
            bands,
            only,
            decoder,
            sampler,
            now,
            reviewed,
            source,
            link,
            unrecorded,
            fixture_readings,
            quiet_expected,
            cards,
            heartbeats,
            emergencies,
            journal,
            tally,
            traffic,
            evidence,
            console,
            busy,
            results,
            history,
        }
    }

    /// Forgets everything, to play a log again.
    pub fn clear(&mut self) {
        *self = Self::new(self.bands, self.decoder.dictionary().clone(), self.only);
    }

    pub fn recording_failed(&mut self, why: &str) {
        self.unrecorded = true;
        self.apply(self.now, Item::Problem(format!("cannot record: {why}")));
    }

    /// The fixture, if it is attached to this card and can be heard.
    pub fn witness_of(&self, node: u8) -> Option<&FixtureReadings> {
        let is_heard = |fixture_readings: &&FixtureReadings| {
            self.source.node == Some(node)
                && self.link == Link::Up
                && fixture_readings.is_current(self.now)
        };
        self.fixture_readings.as_ref().filter(is_heard)
    }

    /// A card's last heartbeat: when, and its state byte.
    pub fn heartbeat(&self, node: u8) -> Option<(Time, u8)> {
        self.heartbeats.get(&(*self.decoder.cards().get(&node)?, node)).copied()
    }

    pub fn apply(&mut self, time: Time, item: Item) {
        // In a seek no tick comes after a burst, which must be looked at before it is stale.
        if time.since(self.now) > AFTER_BURST {
            self.now = self.now.plus(AFTER_BURST);
            self.review();
        }
        self.now = time;
        let is_frame = matches!(item, Item::Frame(..));
        match item {
            Item::Frame(bus, frame) => self.take_frame(bus, frame),
            Item::Radio(frame) => self.take_radio(frame),
            Item::Source { name, simulated, node } => {
                self.source = Source { name: printable(&name), simulated, node };
                node.into_iter().for_each(|node| self.decoder.trust(node));
            }
            Item::Link(None) => {
                if matches!(std::mem::replace(&mut self.link, Link::Up), Link::Lost(_)) {
                    self.journal.add(time, Kind::Info, "the link is back");
                }
            }
            Item::Link(Some(why)) => {
                self.journal.add(time, Kind::Problem, &why);
                (self.link, self.busy) = (Link::Lost(printable(&why)), None);
            }
            Item::Fixture(view) => {
                if !view.is_on(Signal::Vbusp) || self.busy.is_some() {
                    self.quiet_expected = time;
                }
                self.fixture_readings.get_or_insert_default().take(time, *view);
            }
            Item::Command(text) => {
                if text == "ack" {
                    self.emergencies.clear();
                    self.review();
                    self.journal.acknowledge();
                }
                self.journal.add(time, Kind::Command, &text);
            }
            Item::Info(text) => self.journal.add(time, Kind::Info, &text),
            Item::Problem(text) => self.journal.add(time, Kind::Problem, &text),
            Item::Note(text) => self.journal.add(time, Kind::Note, &text),
            Item::Console(text) => self.take_console(&text),
            Item::Busy(Some(Task::Test(name))) => {
                (self.results.name, self.results.measurements) =
                    (printable(&name), VecDeque::new());
                self.busy = Some(Task::Test(self.results.name.clone()));
            }
            Item::Busy(task) => self.busy = task,
            Item::Measured(measurement) => {
                keep(&mut self.results.measurements, MOST_LINES, *measurement)
            }
            Item::Tested(name, verdict, reason) => {
                let kind = if verdict == Verdict::Pass { Kind::Info } else { Kind::Problem };
                let why = reason.as_ref().map(|reason| format!(": {reason}")).unwrap_or_default();
                self.journal.add(
                    time,
                    kind,
                    &format!("{} {name}{why}", batt_runner::output::emphasised(verdict)),
                );
                self.results.verdicts.insert(name, (verdict, reason));
            }
            Item::History(bytes) => self.history = Some((time, History::of_either_kind(&bytes))),
            _ => {}
        }
        if !is_frame || time.since(self.reviewed).abs() >= REVIEW {
            self.review();
        }
    }

    fn review(&mut self) {
        self.reviewed = self.now;
        self.sampler.flush(Some(self.now), &mut store(&mut self.cards));
        self.decoder.cards().keys().for_each(|&node| _ = self.cards.entry(node).or_default());
        self.journal.update(self.now, &self.active_alarms());
    }

    fn take_values(&mut self, values: &[Value]) {
        values.iter().for_each(|&value| {
            self.sampler.push(value, self.decoder.dictionary(), &mut store(&mut self.cards))
        });
    }

    /// At the end of a log, nothing more is to be waited for.
    pub fn finish(&mut self) {
        self.sampler.flush(None, &mut store(&mut self.cards));
    }

    fn take_frame(&mut self, bus: u8, frame: Frame) {
        let (time, mut values, known) = (self.now, Vec::new(), self.decoder.cards().len());
        self.tally.count(&frame);
        self.decoder.push(Some(time), bus, frame, &mut |value| values.push(value));
        self.take_values(&values);
        let (id, data) = (frame.cob_id().unwrap_or(0), frame.data());
        let node = (id & 0x7F) as u8;
        let is_card = self.decoder.cards().get(&node) == Some(&bus);
        match (id & 0x780, data) {
            (0x700, &[state]) => {
                self.heartbeats.insert((bus, node), (time, state));
                if is_card && state == 0 {
                    self.emergencies.remove(&node);
                    self.journal.add(time, Kind::Info, &format!("node {node} booted"));
                }
            }
            (0x080, &[0, 0, ..]) if is_card => _ = self.emergencies.remove(&node),
            (0x080, &[low, high, ..]) if is_card => {
                _ = self.emergencies.insert(node, u16::from_le_bytes([low, high]))
            }
            _ => {}
        }
        if is_card || known == 0 || !values.is_empty() {
            keep(&mut self.evidence, MOST_EVIDENCE, (time, Item::Frame(bus, frame)));
        }
        // The frame that proves a card brings out the values of those before it, which are not its own.
        if self.decoder.cards().len() != known {
            values.clear();
        }
        keep(&mut self.traffic, MOST_FRAMES, Traffic { time, bus, frame, values });
    }

    fn take_radio(&mut self, frame: Vec<u8>) {
        let mut values = Vec::new();
        self.decoder.push_radio(Some(self.now), &frame, &mut |value| values.push(value));
        for value in &values {
            let packs = &mut self.cards.entry(value.node).or_default().packs;
            packs.iter_mut().for_each(|pack| pack.is_by_radio = true);
        }
        self.take_values(&values);
        // A beacon is a whole sample.
        self.sampler.flush(None, &mut store(&mut self.cards));
        if !values.is_empty() {
            keep(&mut self.evidence, MOST_EVIDENCE, (self.now, Item::Radio(frame)));
        }
    }

    fn take_console(&mut self, text: &str) {
        for character in text.chars().filter(|character| *character != '\r') {
            match self.console.back_mut() {
                Some(line) if character != '\n' && line.len() < LONGEST_LINE => {
                    line.push(character)
                }
                _ => keep(
                    &mut self.console,
                    MOST_LINES,
                    Some(character).filter(|character| *character != '\n').into_iter().collect(),
                ),
            }
        }
    }

    /// The items from which the present state can be made again.
    pub fn summary(&self) -> Vec<(Time, Item)> {
        let notes = self.journal.events.iter().filter(|event| event.kind == Kind::Note);
        let mut items: Vec<_> = notes
            .map(|note| (note.time, Item::Note(note.text.clone())))
            .chain(self.evidence.iter().cloned())
            .collect();
        items.extend(self.fixture_readings.as_ref().map(|fixture_readings| {
            (fixture_readings.time, Item::Fixture(Box::new(fixture_readings.view.clone())))
        }));
        items.extend(
            self.history.as_ref().map(|(time, page)| (*time, Item::History(page.bytes().to_vec()))),
        );
        items.sort_by_key(|(time, _)| *time);
        let (Source { name, simulated, node }, first) =
            (self.source.clone(), items.first().map_or(self.now, |(time, _)| *time));
        let problem = if let Link::Lost(why) = &self.link { Some(why.clone()) } else { None };
        items.insert(0, (first, Item::Source { name, simulated, node }));
        items.push((self.now, Item::Link(problem)));
        items
    }
}
