//! Gathering each measurement's values from every run.

use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use batt_core::record::{BenchKind, Measurement};
use batt_core::units::Unit;
use batt_core::{Bound, InputError, Verdict};
use jiff::Timestamp;

use crate::folders::runs_under;
use crate::read::{Measured, Reader, Record};

const MOST_THREADS: usize = 8;

pub(super) struct Run {
    pub id: String,
    pub folder: PathBuf,
    pub started: Timestamp,
    pub firmware: String,
    /// Its name, if the run is a stage of a card's acceptance.
    pub stage: Option<String>,
    hash: String,
}

/// A twin is never taken for the real card whose serial it has.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Card {
    pub name: String,
    pub is_simulated: bool,
}

/// One value. Its run and its card are places in the trend's lists.
#[derive(Clone, Copy)]
pub(super) struct Point {
    pub run: usize,
    pub card: usize,
    pub value: f64,
    pub uncertainty: f64,
    pub bound: Option<Bound>,
    pub limits: [Option<f64>; 2],
    pub verdict: Verdict,
    pub advisory: bool,
}

impl Point {
    pub fn has_failed(&self) -> bool {
        self.verdict == Verdict::Fail && !self.advisory
    }
}

/// One measurement of one test. It has at least one point, and the oldest is first.
pub(super) struct Series {
    pub test: String,
    pub name: String,
    /// From 1, where a test takes several measurements of one name.
    pub nth: usize,
    pub requirement: String,
    pub unit: Unit,
    pub points: Vec<Point>,
}

impl Series {
    pub fn title(&self) -> String {
        let nth = if self.nth > 1 { format!(" (number {})", self.nth) } else { String::new() };
        format!("{}{nth} in {}", self.name, self.test)
    }

    pub fn latest(&self) -> &Point {
        &self.points[self.points.len() - 1]
    }

    pub fn measurement(&self, point: &Point) -> Measurement {
        let Point { value, uncertainty, bound, limits: [min, max], verdict, advisory, .. } = *point;
        let (name, requirement, unit) = (self.name.clone(), self.requirement.clone(), self.unit);
        Measurement {
            name,
            value,
            unit,
            uncertainty,
            bound,
            min,
            max,
            verdict,
            requirement,
            limit: None,
            advisory,
        }
    }
}

/// Every measurement of many runs, in the order of time.
#[derive(Default)]
pub struct Trend {
    pub(super) runs: Vec<Run>,
    pub(super) cards: Vec<Card>,
    pub(super) series: Vec<Series>,
}

/// A trend in the order in which its records happened to be read.
#[derive(Default)]
struct Gathering {
    trend: Trend,
    hashes: BTreeSet<String>,
    /// By the name in capitals, since a serial is the same in any letter case.
    cards: HashMap<Card, usize>,
    /// By test and name, the places of the series.
    series: HashMap<[String; 2], Vec<usize>>,
    /// How many tests have been read, and for each series, which of them last added to it.
    tests: usize,
    last_test: Vec<usize>,
}

impl Gathering {
    fn card(&mut self, card: Card) -> usize {
        let key = Card { name: card.name.to_uppercase(), ..card };
        let place = *self.cards.entry(key).or_insert(self.trend.cards.len());
        match self.trend.cards.get_mut(place) {
            Some(known) => known.name = card.name.min(known.name.clone()),
            None => self.trend.cards.push(card),
        }
        place
    }

    /// The first series of this name to which the test in hand has added nothing. Most runs measure in
    /// the same order, so `likely` is tried first.
    fn place(&mut self, test: &str, m: &Measured<'_>, likely: usize) -> usize {
        let (all, unit) = (&mut self.trend.series, m.unit);
        let is_free = |place: usize| self.last_test[place] != self.tests;
        let is_its_first =
            |it: &Series| it.nth == 1 && it.unit == unit && it.name == m.name && it.test == test;
        if all.get(likely).is_some_and(is_its_first) && is_free(likely) {
            return likely;
        }
        let [test, name] = [test, &m.name].map(str::to_owned);
        let known = self.series.entry([test.clone(), name.clone()]).or_default();
        let alike = || known.iter().copied().filter(|&place| all[place].unit == unit);
        if let Some(place) = alike().find(|&place| is_free(place)) {
            return place;
        }
        let (nth, requirement) = (alike().count() + 1, m.requirement.to_string());
        known.push(all.len());
        self.last_test.push(0);
        all.push(Series { test, name, nth, requirement, unit, points: Vec::new() });
        all.len() - 1
    }

    fn add(&mut self, folder: &Path, record: Record<'_>, hash: String) {
        if !self.hashes.insert(hash.clone()) {
            return;
        }
        let run = self.trend.runs.len();
        for test in record.tests.iter().filter(|test| !test.measurements.is_empty()) {
            // Each seed draws the parts of another card.
            let twin = || record.bench.seed.map_or("twin".into(), |seed| format!("twin {seed}"));
            let card = self.card(Card {
                name: test.card.clone().unwrap_or_else(twin),
                is_simulated: test.simulated || record.bench.kind == BenchKind::Twin,
            });
            let mut place = 0;
            self.tests += 1;
            for m in &test.measurements {
                let Measured { value, uncertainty, bound, verdict, advisory, .. } = *m;
                let limits = [m.min, m.max];
                place = self.place(&test.name, m, place + 1);
                self.last_test[place] = self.tests;
                let point =
                    Point { run, card, value, uncertainty, bound, limits, verdict, advisory };
                self.trend.series[place].points.push(point);
            }
        }
        self.trend.runs.push(Run {
            id: record.run_id,
            folder: folder.to_owned(),
            started: record.started,
            firmware: record.firmware.sha256,
            stage: record.acceptance.map(|acceptance| acceptance.stage.name),
            hash,
        });
    }
}

/// Sorts `items`, and gives the new place of each.
fn sort_with_places<T, K: Ord>(items: &mut Vec<T>, key: impl Fn(&T) -> K) -> Vec<usize> {
    let mut numbered: Vec<_> = items.drain(..).enumerate().collect();
    numbered.sort_by_cached_key(|(_, item)| key(item));
    let mut places = vec![0; numbered.len()];
    for (old, item) in numbered {
        places[old] = items.len();
        items.push(item);
    }
    places
}

/// Puts `twin 10` after `twin 9`, and `LOG-10` after `LOG-9`.
fn counting_order(name: &str) -> (String, usize, String) {
    (name.trim_end_matches(|c: char| c.is_ascii_digit()).into(), name.len(), name.into())
}

impl Trend {
    /// Reads every run in and under these folders. A record that is found twice counts once.
    pub fn open(given: &[PathBuf]) -> Result<Self, InputError> {
        let (folders, gathering) = (runs_under(given)?, Mutex::new(Gathering::default()));
        let threads = std::thread::available_parallelism().map_or(1, usize::from).min(MOST_THREADS);
        let shares: Vec<_> = folders.chunks(folders.len().div_ceil(threads).max(1)).collect();
        let mut outcomes = vec![Ok(()); shares.len()];
        std::thread::scope(|scope| {
            for (share, outcome) in shares.into_iter().zip(&mut outcomes) {
                let lock = || gathering.lock().unwrap_or_else(PoisonError::into_inner);
                let mut reader = Reader::default();
                scope.spawn(move || {
                    *outcome = share.iter().try_for_each(|folder| {
                        reader.read(folder, |record, hash| lock().add(folder, record, hash))
                    });
                });
            }
        });
        outcomes.into_iter().collect::<Result<(), _>>()?;
        let mut trend = gathering.into_inner().unwrap_or_else(PoisonError::into_inner).trend;
        trend.sort();
        Ok(trend)
    }

    fn sort(&mut self) {
        let runs = sort_with_places(&mut self.runs, |run| (run.started, run.hash.clone()));
        let cards = sort_with_places(&mut self.cards, |card| {
            (card.is_simulated, counting_order(&card.name))
        });
        for series in &mut self.series {
            for point in &mut series.points {
                (point.run, point.card) = (runs[point.run], cards[point.card]);
            }
            series.points.sort_by_key(|point| (point.run, point.card));
        }
        self.series.sort_by_cached_key(|Series { requirement, test, name, nth, unit, .. }| {
            (counting_order(requirement), test.clone(), name.clone(), *nth, *unit as usize)
        });
    }

    /// Whether any value came from a model.
    pub fn is_simulated(&self) -> bool {
        self.cards.iter().any(|card| card.is_simulated)
    }

    /// The folder of each run.
    pub fn folders(&self) -> Vec<PathBuf> {
        self.runs.iter().map(|run| run.folder.clone()).collect()
    }

    /// Among real cards, a twin says that it is one.
    pub(super) fn card_name(&self, place: usize) -> String {
        let card = &self.cards[place];
        let is_among_real = card.is_simulated && !self.cards[0].is_simulated;
        format!("{}{}", card.name, if is_among_real { " (simulated)" } else { "" })
    }
}
