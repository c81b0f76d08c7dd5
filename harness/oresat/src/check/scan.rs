//! One pass through a log, to a record.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use batt_can::logs::{Item, LogReader, Logged, Time};
use batt_core::record::{
    BenchInfo, BenchKind, Hashed, ImageInfo, LogInfo, RequirementInfo, RunRecord,
};
use batt_core::{InputError, Limits};

use super::card::CardLog;
use super::figures::Figures;
use super::losses::losses;
use super::passes::Moment;
use super::rules::{Case, RULES, test_names};
use super::tally::when;
use crate::telemetry::{Decoder, Event, OrderedLog, Sample, Sampler};

use batt_protocol::Signal;

/// Entries of the journal. Notes have this much room to themselves.
const MOST_ENTRIES: usize = 2000;
const LIMITS: &str = "the limits for logs";
const NO_PACKS: &str = "the dictionary has no pack's record at 0x4000, or one of the same form at 0x6000, so nothing can be judged; `decode` still gives its values";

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

    /// Takes a CAN frame or a radio frame. `is_own_clock` is whether beacons have the satellite's time.
    fn take_frame(&mut self, time: Option<Time>, item: &Item, is_own_clock: bool) {
        let Self { decoder, sampler, figures, cards, fixture_node, .. } = self;
        if matches!(item, Item::Radio(_)) {
            figures.consecutive = figures.between_passes;
        }
        let dictionary = decoder.dictionary().clone();
        let mut take = |event| match event {
            Event::Frame { time, node, tpdo } => {
                let card = cards.entry(node).or_default();
                // A bench may ask for TPDOs as fast as it likes.
                card.stamps.take(time, tpdo.filter(|_| *fixture_node != Some(node)), figures);
                card.silent_until = None;
            }
            Event::Beacon { time, node, uptime, starts } => {
                sampler.flush(None, &mut gather(cards, figures));
                let moment = Moment { time, uptime, starts, is_own_clock };
                cards.entry(node).or_default().take_beacon(moment, figures);
            }
            Event::Value(value) => sampler.push(value, &dictionary, &mut gather(cards, figures)),
            Event::BootUp { time, node } => {
                sampler.flush(None, &mut gather(cards, figures));
                let card = cards.entry(node).or_default();
                card.boot(time.unwrap_or_default(), "the card sent its boot-up frame");
            }
        };
        match item {
            Item::Frame(bus, frame) => decoder.take(time, *bus, *frame, &mut take),
            Item::Radio(frame) => decoder.take_radio(time, frame, &mut take),
            _ => {}
        }
    }

    /// What the log holds, and what was left out.
    fn remarks(&self, log: &OrderedLog) -> Vec<String> {
        let span = self.span.map(|(start, end)| format!("{} to {}", when(start), when(end)));
        let passes =
            self.cards.values().map(|card| card.passes.count).max().filter(|count| *count > 0);
        let passes = passes.map(|count| {
            let (word, gap) =
                (if count == 1 { "pass" } else { "passes" }, self.figures.between_passes);
            format!("{count} {word}; nothing is judged across a silence of over {gap} s")
        });
        let no_packs = (!self.decoder.dictionary().has_packs()).then(|| NO_PACKS.to_owned());
        let first = span.into_iter().chain([log.tally().to_string()]);
        first
            .chain(self.decoder.remarks())
            .chain(log.remark())
            .chain(passes)
            .chain(no_packs)
            .collect()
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

/// Judges a CAN log, a log of beacons or a recording, or for `-`, standard input. `limits` holds LOG-1 to LOG-11.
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
    let reader = LogReader::new(&name, Box::new(hashed.clone()))?;
    let mut reader = OrderedLog::new(reader, scan.decoder.dictionary().clone());
    while let Some(Logged { time, item }) = reader.read()? {
        time.into_iter().for_each(|time| scan.take_time(time));
        match item {
            Item::Frame(..) | Item::Radio(_) => {
                scan.take_frame(time, &item, reader.uses_satellite_clock())
            }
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
    let remarks = scan.remarks(&reader);
    record.log = Some(LogInfo { name, sha256, remarks, journal: scan.journal });
    Ok(record)
}
