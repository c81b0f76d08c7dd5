//! One pass through a log, to a record.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use batt_can::Frame;
use batt_can::logs::{Item, LogReader, Logged, Time};
use batt_core::record::{
    BenchInfo, BenchKind, Hashed, ImageInfo, LogInfo, RequirementInfo, RunRecord,
};
use batt_core::{InputError, Limits};

use super::card::CardLog;
use super::figures::Figures;
use super::losses::losses;
use super::rules::{Case, RULES, test_names};
use super::tally::when;
use crate::telemetry::{Decoder, Event, Sample, Sampler};

use batt_protocol::Signal;

/// Entries of the journal. Notes have this much room to themselves.
const MOST_ENTRIES: usize = 2000;
const LIMITS: &str = "the limits for logs";

struct Scan {
    decoder: Decoder,
    sampler: Sampler,
    figures: Figures,
    cards: BTreeMap<u8, CardLog>,
    /// The first time and the last.
    span: Option<(Time, Time)>,
    simulated: bool,
    fixture_node: Option<u8>,
    journal: Vec<String>,
    /// How many notes there have been, and how many other entries.
    entries: [usize; 2],
}

fn gather(cards: &mut BTreeMap<u8, CardLog>, figures: &Figures) -> impl FnMut(Sample) {
    move |sample| cards.entry(sample.node).or_default().take(&sample, figures)
}

impl Scan {
    fn take_time(&mut self, time: Time) {
        let (start, before) = self.span.unwrap_or((time, time));
        self.span = Some((start, time));
        if time < before {
            for card in self.cards.values_mut() {
                card.silent_until = card.silent_until.max(Some(before));
            }
        }
    }

    fn take_frame(&mut self, time: Option<Time>, bus: u8, frame: Frame) {
        let Self { decoder, sampler, figures, cards, fixture_node, .. } = self;
        let dictionary = decoder.dictionary().clone();
        decoder.take(time, bus, frame, &mut |event| match event {
            Event::Frame { time, node, tpdo } => {
                let card = cards.entry(node).or_default();
                // A bench may ask for TPDOs as fast as it likes.
                card.stamps.take(time, tpdo.filter(|_| *fixture_node != Some(node)), figures);
                card.silent_until = None;
            }
            Event::Value(value) => sampler.push(value, &dictionary, &mut gather(cards, figures)),
            Event::BootUp { time, node } => {
                sampler.flush(None, &mut gather(cards, figures));
                let card = cards.entry(node).or_default();
                card.boot(time.unwrap_or_default(), "the card sent its boot-up frame");
            }
        });
    }

    fn write(&mut self, time: Time, label: &str, text: &str) {
        let count = &mut self.entries[usize::from(label != "note")];
        *count += 1;
        self.journal
            .extend((*count <= MOST_ENTRIES).then(|| format!("{} {label}: {text}", when(time))));
    }

    fn take_recorded(&mut self, time: Time, item: Item) {
        self.sampler.flush(Some(time), &mut gather(&mut self.cards, &self.figures));
        let card = self.fixture_node.map(|node| self.cards.entry(node).or_default());
        match (item, card) {
            (Item::Source { simulated, node, .. }, _) => {
                (self.simulated, self.fixture_node) = (self.simulated || simulated, node);
                node.into_iter().for_each(|node| self.decoder.trust(node));
            }
            (Item::Fixture(view), Some(card)) => {
                card.context.has_fixture = true;
                card.take_heater(time, view.is_on(Signal::Heater), &self.figures);
                // A tripped breaker is the card's own doing.
                if !view.is_on(Signal::Vbusp) && !view.is_on(Signal::Fault) {
                    card.excuse();
                }
            }
            (Item::Busy(Some(_)), Some(card)) => card.excuse(),
            (Item::Command(text), card) => {
                card.filter(|_| text.eq_ignore_ascii_case("reset"))
                    .into_iter()
                    .for_each(CardLog::excuse);
                self.write(time, "command", &text);
            }
            (Item::Note(text), _) => self.write(time, "note", &text),
            (Item::Problem(text) | Item::Link(Some(text)), _) => self.write(time, "problem", &text),
            (Item::Tested(name, verdict, _), _) => {
                self.write(time, "test", &format!("{name} ended as {verdict}"))
            }
            _ => {}
        }
    }

    fn finish(&mut self) {
        self.sampler.flush(None, &mut gather(&mut self.cards, &self.figures));
        self.cards.retain(|node, _| self.decoder.cards().contains_key(node));
        // A card that falls silent while the log goes on has a gap too.
        for card in self.cards.values_mut() {
            let end = self.span.unwrap_or_default().1.max(card.silent_until.unwrap_or_default());
            let mut last_samples = card.packs.iter().filter_map(|pack| pack.last);
            if card.silence.high.is_some()
                || last_samples.any(|last| end.since(last) > self.figures.gap)
            {
                (0..2).for_each(|pack| card.take_silence(pack, end, &self.figures));
            }
        }
        let dropped: usize =
            self.entries.iter().map(|count| count.saturating_sub(MOST_ENTRIES)).sum();
        self.journal.extend(
            (dropped > 0)
                .then(|| format!("and {dropped} more entries, which are in the recording")),
        );
    }
}

/// Judges a CAN log or a recording, or for `-`, standard input. `limits` holds LOG-1 to LOG-11.
pub fn check_log(
    log: &Path,
    decoder: Decoder,
    limits: Limits,
    run_id: &str,
) -> Result<RunRecord, InputError> {
    let (name, source) = LogReader::source(log)?;
    let (hashed, limits) = (Hashed::new(source), Arc::new(limits));
    let (sampler, cards, span, simulated, fixture_node, journal, entries) = Default::default();
    let figures = Figures::new(&limits).map_err(|cause| InputError::new(LIMITS, cause))?;
    let mut scan =
        Scan { decoder, sampler, figures, cards, span, simulated, fixture_node, journal, entries };
    let mut reader = LogReader::new(&name, Box::new(hashed.clone()))?;
    while let Some(Logged { time, item }) = reader.read()? {
        time.into_iter().for_each(|time| scan.take_time(time));
        match item {
            Item::Frame(bus, frame) => scan.take_frame(time, bus, frame),
            other => scan.take_recorded(time.unwrap_or_default(), other),
        }
    }
    scan.finish();

    let sha256 = hashed
        .finish()
        .map_err(|cause| InputError::new(&name, format!("cannot be read: {cause}")))?;
    let kind = if scan.simulated { BenchKind::Twin } else { BenchKind::Log };
    let bench = BenchInfo {
        equipment: None,
        kind,
        seed: None,
        faults: Vec::new(),
        overrides: BTreeMap::new(),
        cards: Vec::new(),
    };
    let mut record = RunRecord::new(
        run_id,
        &limits,
        bench,
        ImageInfo { name: "not known from a log".into(), sha256: String::new() },
    );
    for requirement in limits.requirements() {
        let rules = RULES.iter().filter(|(id, ..)| *id == requirement.id);
        record.requirements.push(RequirementInfo::new(
            requirement,
            rules.flat_map(|(_, name, each_pack)| test_names(name, *each_pack)).collect(),
        ));
    }
    let has_readings =
        scan.cards.values().flat_map(|card| &card.packs).any(|pack| pack.samples > 0);
    for (node, card) in &scan.cards {
        let case = Case {
            limits: &limits,
            card,
            start: scan.span.unwrap_or_default().0,
            figures: &scan.figures,
            losses: has_readings
                .then(|| losses(reader.tally(), &scan.decoder, card, &scan.figures)),
        };
        record.tests.extend(
            case.tests(&format!("node {node}")).map_err(|error| InputError::new(LIMITS, error))?,
        );
    }
    record.tests.iter_mut().for_each(|test| test.simulated = scan.simulated);
    let span = scan.span.map(|(start, end)| format!("{} to {}", when(start), when(end)));
    let remarks = span
        .into_iter()
        .chain([reader.tally().to_string()])
        .chain(scan.decoder.remarks())
        .collect();
    record.log = Some(LogInfo { name, sha256, remarks, journal: scan.journal });
    Ok(record)
}
