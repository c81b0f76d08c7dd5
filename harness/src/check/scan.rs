//! One pass through a log, to a record.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use super::card::{CardLog, Thresholds};
use super::rules::{Case, RULES, test_names};
use super::tally::when;
use crate::logs::{Frame, Item, LogReader, Logged, Time};
use crate::record::{BenchInfo, BenchKind, Hashed, ImageInfo, LogInfo, RequirementInfo, RunRecord};
use crate::telemetry::{Decoder, Sample, Sampler, Value};
use crate::{InputError, Limits, Signal};

/// Entries of the journal. Notes have this much room to themselves.
const MOST_ENTRIES: usize = 2000;

struct Scan {
    decoder: Decoder,
    sampler: Sampler,
    thresholds: Thresholds,
    cards: BTreeMap<u8, CardLog>,
    /// The first time and the last.
    span: Option<(Time, Time)>,
    simulated: bool,
    fixture_node: Option<u8>,
    journal: Vec<String>,
    /// How many notes there have been, and how many other entries.
    entries: [usize; 2],
}

fn gather(cards: &mut BTreeMap<u8, CardLog>, thresholds: Thresholds) -> impl FnMut(Sample) {
    move |sample| cards.entry(sample.node).or_default().take(&sample, thresholds)
}

impl Scan {
    fn take_values(&mut self, values: &[Value]) {
        values.iter().for_each(|&value| {
            self.sampler.push(
                value,
                self.decoder.dictionary(),
                &mut gather(&mut self.cards, self.thresholds),
            )
        });
    }

    fn take_frame(&mut self, time: Option<Time>, bus: u8, frame: Frame, values: &mut Vec<Value>) {
        values.clear();
        self.decoder.push(time, bus, frame, &mut |value| values.push(value));
        self.take_values(values);
        if let (Some(id @ 0x701..=0x77F), [0]) = (frame.cob_id(), frame.data())
            && self.decoder.cards().get(&(id as u8)) == Some(&bus)
        {
            self.sampler.flush(None, &mut gather(&mut self.cards, self.thresholds));
            self.cards
                .entry(id as u8)
                .or_default()
                .boot(time.unwrap_or_default(), "the card sent its boot-up frame");
        }
    }

    fn write(&mut self, time: Time, label: &str, text: &str) {
        let count = &mut self.entries[usize::from(label != "note")];
        *count += 1;
        self.journal
            .extend((*count <= MOST_ENTRIES).then(|| format!("{} {label}: {text}", when(time))));
    }

    fn take_recorded(&mut self, time: Time, item: Item) {
        self.sampler.flush(Some(time), &mut gather(&mut self.cards, self.thresholds));
        let card = self.fixture_node.map(|node| self.cards.entry(node).or_default());
        match (item, card) {
            (Item::Source { simulated, node, .. }, _) => {
                (self.simulated, self.fixture_node) = (self.simulated || simulated, node);
                node.into_iter().for_each(|node| self.decoder.trust(node));
            }
            (Item::Fixture(view), Some(card)) => {
                card.context.has_fixture = true;
                card.take_heater(time, view.is_on(Signal::Heater));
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
        let mut values = Vec::new();
        self.decoder.finish(&mut |value| values.push(value));
        self.take_values(&values);
        self.sampler.flush(None, &mut gather(&mut self.cards, self.thresholds));
        self.cards.retain(|node, _| self.decoder.cards().contains_key(node));
        // A card that falls silent while the log goes on has a gap too.
        let end = self.span.unwrap_or_default().1;
        for card in self.cards.values_mut().filter(|card| {
            card.silence.high.is_some()
                || card
                    .packs
                    .iter()
                    .any(|pack| pack.last.is_some_and(|last| end.since(last) > self.thresholds.gap))
        }) {
            (0..2).for_each(|pack| card.take_silence(pack, end, self.thresholds));
        }
        let dropped: usize =
            self.entries.iter().map(|count| count.saturating_sub(MOST_ENTRIES)).sum();
        self.journal.extend(
            (dropped > 0)
                .then(|| format!("and {dropped} more entries, which are in the recording")),
        );
    }
}

impl RunRecord {
    /// Judges a CAN log or a recording, or for `-`, standard input. `limits` holds LOG-1 to LOG-10.
    pub fn check(
        log: &Path,
        decoder: Decoder,
        limits: Limits,
        run_id: &str,
    ) -> Result<Self, InputError> {
        let (name, source) = LogReader::source(log)?;
        let (hashed, limits) = (Hashed::new(source), Arc::new(limits));
        let most = |path| limits.find(path).and_then(|(_, limit)| limit.max).unwrap_or(f64::MAX);
        let (sampler, cards, span, simulated, fixture_node, journal, entries) = Default::default();
        let thresholds = Thresholds { gap: most("LOG-8.gap"), jump: most("LOG-10.jump") };
        let mut scan = Scan {
            decoder,
            sampler,
            thresholds,
            cards,
            span,
            simulated,
            fixture_node,
            journal,
            entries,
        };
        let (mut reader, mut values) =
            (LogReader::new(&name, Box::new(hashed.clone()))?, Vec::new());
        while let Some(Logged { time, item }) = reader.read()? {
            scan.span =
                time.map(|time| (scan.span.map_or(time, |(start, _)| start), time)).or(scan.span);
            match item {
                Item::Frame(bus, frame) => scan.take_frame(time, bus, frame, &mut values),
                other => scan.take_recorded(time.unwrap_or_default(), other),
            }
        }
        scan.finish();

        let sha256 = hashed
            .finish()
            .map_err(|cause| InputError::new(&name, format!("cannot be read: {cause}")))?;
        let kind = if scan.simulated { BenchKind::Twin } else { BenchKind::Log };
        let bench = BenchInfo {
            kind,
            seed: None,
            faults: Vec::new(),
            overrides: BTreeMap::new(),
            cards: Vec::new(),
        };
        let mut record = Self::new(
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
        for (node, card) in &scan.cards {
            let case = Case {
                limits: &limits,
                card,
                start: scan.span.unwrap_or_default().0,
                is_timed: scan.span.is_some(),
            };
            record.tests.extend(
                case.tests(&format!("node {node}"))
                    .map_err(|error| InputError::new("the limits for logs", error))?,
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
}
