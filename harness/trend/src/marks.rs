//! Finding drift, and the odd card out.
//!
//! Either must be more than the uncertainties, large enough to matter beside the limits, and more
//! than scatter explains. A suite has hundreds of measurements, so the last is judged over them all.

use std::collections::BTreeMap;

use crate::series::{Point, Series, Trend};
use crate::statistics::{Line, chance_of_another, median};

/// The fewest values of one card that can show drift, and the fewest cards of which one can be odd.
pub(super) const FEWEST: usize = 4;
/// A card that fails alone is odd among this many.
const FEWEST_TO_FAIL_ALONE: usize = 3;
/// How often chance may put any mark of one kind on a sound set of runs.
const FALSE_ALARMS: f64 = 0.01;
/// The least drift and the least oddness that matter, as shares of the limits' width.
const LEAST_DRIFT: f64 = 0.05;
const LEAST_ODDNESS: f64 = 0.1;
/// The least scatter that is believed, between runs and between cards, as shares of that width. A
/// few sound values often agree far better than the rest will, above all if they are rounded.
const LEAST_RUN_SCATTER: f64 = 0.01;
const LEAST_CARD_SCATTER: f64 = 0.02;
/// One card in this many may be odd, without their hiding each other.
const ODD_ONE_IN: usize = 5;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    /// The ends of the line through the card's values, and how many those are.
    Drift {
        ends: [f64; 2],
        values: usize,
    },
    /// The card's median, the least and the most of the others', and how many those are.
    Apart {
        value: f64,
        range: [f64; 2],
        others: usize,
    },
    FailsAlone {
        others: usize,
    },
}

/// Something to look at in one measurement of one card.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Mark {
    pub series: usize,
    pub card: usize,
    pub kind: Kind,
}

impl Mark {
    pub fn word(&self) -> &'static str {
        if matches!(self.kind, Kind::Drift { .. }) { "DRIFT" } else { "ODD" }
    }
}

/// One card's values of one measurement, oldest first. A value that is only a bound is left out.
struct Values {
    card: usize,
    all: Vec<f64>,
    median: f64,
    uncertainty: f64,
}

/// The marks that stand unless chance explains them, and how many chances there were for one.
#[derive(Default)]
struct Suspects {
    marks: Vec<(Mark, f64)>,
    trials: usize,
}

impl Suspects {
    fn confirmed(self) -> impl Iterator<Item = Mark> {
        let most = FALSE_ALARMS / self.trials as f64;
        self.marks.into_iter().filter(move |(_, chance)| *chance < most).map(|(mark, _)| mark)
    }
}

fn range(values: impl Iterator<Item = f64>) -> [f64; 2] {
    values.fold([f64::MAX, f64::MIN], |[low, high], value| [low.min(value), high.max(value)])
}

/// A lone limit's width is its distance from the usual value.
fn width(series: &Series, usual: f64) -> f64 {
    match series.latest().limits {
        [Some(min), Some(max)] => max - min,
        [Some(limit), None] | [None, Some(limit)] => (limit - usual).abs(),
        [None, None] => usual.abs(),
    }
}

/// A number that the card reports has no uncertainty, but is rounded, perhaps to the least step seen.
fn rounding(values: &[f64], uncertainty: f64) -> f64 {
    let mut sorted = values.to_vec();
    sorted.sort_unstable_by(f64::total_cmp);
    let steps = sorted.windows(2).map(|pair| pair[1] - pair[0]).filter(|step| *step > 1e-12);
    let least = steps.reduce(f64::min).filter(|_| uncertainty == 0.0);
    least.map_or(0.0, |step| step / 12f64.sqrt())
}

fn look_for_drift(place: usize, series: &Series, own: &Values, suspects: &mut Suspects) {
    let least = (2.0 * own.uncertainty).max(LEAST_DRIFT * width(series, own.median));
    let [low, high] = range(own.all.iter().copied());
    if own.all.len() < FEWEST || high - low <= least {
        return;
    }
    suspects.trials += 1;
    let scatter =
        rounding(&own.all, own.uncertainty).max(LEAST_RUN_SCATTER * width(series, own.median));
    let Line { ends, chance } = Line::through(&own.all, scatter);
    if (ends[1] - ends[0]).abs() > least {
        let kind = Kind::Drift { ends, values: own.all.len() };
        suspects.marks.push((Mark { series: place, card: own.card, kind }, chance));
    }
}

/// The furthest few cards are each held against the rest, as in Rosner's test for outliers.
fn look_for_odd(place: usize, series: &Series, mut cards: Vec<&Values>, suspects: &mut Suspects) {
    if cards.len() < FEWEST {
        return;
    }
    let usual = median(cards.iter().map(|card| card.median));
    let uncertainty = median(cards.iter().map(|card| card.uncertainty));
    let least = LEAST_ODDNESS * width(series, usual);
    cards.sort_by(|a, b| (b.median - usual).abs().total_cmp(&(a.median - usual).abs()));
    let medians: Vec<_> = cards.iter().map(|card| card.median).collect();
    let is_clear = |card: &Values, of: f64| {
        (card.median - of).abs() > least.max(card.uncertainty + uncertainty)
    };
    if !is_clear(cards[0], usual) {
        return;
    }
    let most = (cards.len() / ODD_ONE_IN).max(1);
    let scatter = rounding(&medians, uncertainty).max(LEAST_CARD_SCATTER * width(series, usual));
    suspects.trials += cards.len() * most;
    // Going inwards, a card is as surely odd as any nearer one.
    let mut found: Option<(f64, [f64; 2], usize)> = None;
    for (rank, card) in cards[..most].iter().enumerate().rev() {
        let others = &medians[rank + 1..];
        let [low, high] = range(others.iter().copied());
        if is_clear(card, card.median.clamp(low, high)) {
            let chance = chance_of_another(card.median, others, scatter);
            found = found.filter(|(best, ..)| *best <= chance).or(Some((
                chance,
                [low, high],
                others.len(),
            )));
        }
        if let Some((chance, range, others)) = found {
            let kind = Kind::Apart { value: card.median, range, others };
            suspects.marks.push((Mark { series: place, card: card.card, kind }, chance));
        }
    }
}

fn values_of(card: usize, points: &[&Point]) -> Option<Values> {
    let found = || points.iter().filter(|point| point.bound.is_none());
    let all: Vec<_> = found().map(|point| point.value).collect();
    (!all.is_empty()).then(|| Values {
        card,
        median: median(all.iter().copied()),
        uncertainty: found().map(|point| point.uncertainty).fold(0.0, f64::max),
        all,
    })
}

impl Trend {
    /// In the order of the series. Twins are compared only with twins.
    pub(super) fn marks(&self) -> Vec<Mark> {
        let (mut drifts, mut odd, mut alone) =
            (Suspects::default(), Suspects::default(), Vec::new());
        for (place, series) in self.series.iter().enumerate() {
            let mut kinds = [BTreeMap::<usize, Vec<&Point>>::new(), BTreeMap::new()];
            for point in &series.points {
                let kind = &mut kinds[usize::from(self.cards[point.card].is_simulated)];
                kind.entry(point.card).or_default().push(point);
            }
            for cards in kinds {
                let values: Vec<_> =
                    cards.iter().filter_map(|(&card, points)| values_of(card, points)).collect();
                values.iter().for_each(|own| look_for_drift(place, series, own, &mut drifts));
                look_for_odd(place, series, values.iter().collect(), &mut odd);
                let mut failing = cards
                    .iter()
                    .filter(|(_, points)| points.iter().any(|point| point.has_failed()));
                if let (Some((&card, _)), None) = (failing.next(), failing.next())
                    && cards.len() >= FEWEST_TO_FAIL_ALONE
                {
                    let kind = Kind::FailsAlone { others: cards.len() - 1 };
                    alone.push(Mark { series: place, card, kind });
                }
            }
        }
        let mut marks: Vec<_> = drifts.confirmed().chain(odd.confirmed()).chain(alone).collect();
        marks.sort_by_key(|mark| (mark.series, mark.card));
        marks.dedup_by_key(|mark| (mark.series, mark.card, mark.word()));
        marks
    }
}
