//! What is marked, and above all what is not.

use batt_core::units::Unit;
use batt_core::{Bound, Verdict};

use crate::Trend;
use crate::series::{Card, Point, Series};
use crate::statistics::chance_beyond;

/// For each measurement, each card's values in turn. The limits are 0 to 100.
fn trend(measurements: &[Vec<Vec<f64>>], uncertainty: f64) -> Trend {
    let card = |number| Card { name: format!("C{number}"), is_simulated: false };
    let point = |card, run, value| {
        let limits = [Some(0.0), Some(100.0)];
        let verdict = Verdict::of(value, uncertainty, None, limits[0], limits[1]);
        Point { run, card, value, uncertainty, bound: None, limits, verdict, advisory: false }
    };
    let series = |cards: &Vec<Vec<f64>>| {
        let points = (cards.iter().enumerate()).flat_map(|(card, values)| {
            (0..).zip(values).map(move |(run, &value)| point(card, run, value))
        });
        let [test, name, requirement] = ["t", "m", "A-1"].map(String::from);
        Series { test, name, nth: 1, requirement, unit: Unit::Volt, points: points.collect() }
    };
    let cards = (0..measurements[0].len()).map(card).collect();
    Trend { runs: Vec::new(), cards, series: measurements.iter().map(series).collect() }
}

fn marked(trend: &Trend) -> Vec<(&'static str, usize)> {
    trend.marks().iter().map(|mark| (mark.word(), mark.card)).collect()
}

fn one_run_each(values: &[f64]) -> Vec<Vec<f64>> {
    values.iter().map(|&value| vec![value]).collect()
}

#[test]
fn students_t_is_as_the_tables_give_it() {
    for (t, freedom, chance) in [
        (12.706, 1, 0.05),
        (9.925, 2, 0.01),
        (12.924, 3, 0.001),
        (2.228, 10, 0.05),
        (3.291, 99_999, 0.001),
    ] {
        assert!((chance_beyond(t, freedom) / chance - 1.0).abs() < 0.005, "{t} {freedom}");
    }
    assert!(chance_beyond(f64::INFINITY, 3) < 1e-15);
}

#[test]
fn drift_is_more_than_uncertainty_and_scatter_and_large_enough_to_matter() {
    let rising = [40.0, 43.2, 45.9, 49.1, 52.0];
    for (values, uncertainty, drifts) in [
        (&rising[..], 1.0, true),
        (&rising, 6.5, false),
        (&rising[..3], 1.0, false),
        (&[40.0, 41.0, 42.0, 43.0, 44.0], 0.01, false),
        (&[40.0, 55.0, 42.0, 60.0, 52.0], 0.01, false),
        (&[40.0, 40.0, 40.0, 50.0, 50.0], 0.0, false),
        (&[60.0, 60.0, 60.0, 60.0, 60.0, 40.0, 40.0, 40.0, 40.0, 40.0], 1.0, true),
    ] {
        let found = marked(&trend(&[vec![values.to_vec()]], uncertainty));
        assert_eq!(
            found,
            Vec::from_iter(drifts.then_some(("DRIFT", 0))),
            "{values:?} ± {uncertainty}"
        );
    }
    let mut bounds = trend(&[vec![rising.to_vec()]], 1.0);
    assert_eq!(
        bounds.lines()[0],
        "DRIFT m in t: C0 rose from 40.06 V to 52.02 V over 5 runs. It should be 0 V to 100 V."
    );
    bounds.series[0].points.iter_mut().for_each(|point| point.bound = Some(Bound::AtLeast));
    assert_eq!(marked(&bounds), []);
}

#[test]
fn the_odd_card_is_far_from_the_rest_or_the_only_one_to_fail() {
    let lot = [50.0, 51.0, 49.0, 50.5, 80.0];
    for (values, uncertainty, odd) in [
        (&lot[..], 1.0, &[4][..]),
        (&lot, 15.0, &[]),
        (&[50.0, 50.1, 50.0, 50.1, 55.0], 0.01, &[]),
        (&[50.0, 50.0, 50.0, 50.0, 62.5], 3.0, &[]),
        (&[20.0, 60.0, 35.0, 50.0, 90.0], 1.0, &[]),
        (&[20.0, 90.0, 103.0], 1.0, &[2]),
        (&[20.0, 104.0, 103.0], 1.0, &[]),
        (&[50.0, 51.0, 49.0, 50.5, 80.0, 50.0, 51.0, 49.5, 81.0, 50.0], 1.0, &[4, 8]),
    ] {
        let expected: Vec<_> = odd.iter().map(|&card| ("ODD", card)).collect();
        assert_eq!(marked(&trend(&[one_run_each(values)], uncertainty)), expected, "{values:?}");
    }
    let mut with_a_twin = trend(&[one_run_each(&lot)], 1.0);
    with_a_twin.cards[4].is_simulated = true;
    assert_eq!(marked(&with_a_twin), []);
}

#[test]
fn sound_lots_are_marked_no_more_often_than_is_promised() {
    const LOTS: usize = 300;
    let mut random = fastrand::Rng::with_seed(1);
    let mut normal = move || (0..12).map(|_| random.f64()).sum::<f64>() - 6.0;
    let mut lots = [0; 2];
    for lot in 0..LOTS {
        let (cards, runs) = (4 + lot % 9, 4 + lot % 7);
        // The scatter is far more than the uncertainty, as that of a firmware's timing is.
        let mut card = |_| {
            let own = 50.0 + 6.0 * normal();
            (0..runs).map(|_| own + 4.0 * normal()).collect()
        };
        let all: Vec<_> = (0..100).map(|_| (0..cards).map(&mut card).collect()).collect();
        let found = marked(&trend(&all, 0.1));
        for (count, word) in lots.iter_mut().zip(["DRIFT", "ODD"]) {
            *count += usize::from(found.iter().any(|mark| mark.0 == word));
        }
    }
    // One in a hundred is 3 of these, give or take 2.
    assert!(lots.iter().all(|&count| count <= 7), "{lots:?}");
}
