//! Medians, straight lines, and how often chance gives what was seen.

use std::f64::consts::FRAC_2_PI;

/// There must be at least one value.
pub(super) fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<_> = values.collect();
    let count = values.len();
    let mut nth = |place| *values.select_nth_unstable_by(place, f64::total_cmp).1;
    nth((count - 1) / 2).midpoint(nth(count / 2))
}

/// How often Student's t with this many degrees of freedom is further from zero than `t`. These are
/// the finite series of Abramowitz and Stegun, 26.7.3 and 26.7.4.
pub(super) fn chance_beyond(t: f64, freedom: usize) -> f64 {
    let angle = (t.abs() / (freedom as f64).sqrt()).atan();
    let (sine, cosine) = angle.sin_cos();
    let is_odd = freedom % 2 == 1;
    let (mut term, mut sum) = (if is_odd { cosine } else { 1.0 }, 0.0);
    for power in (freedom % 2..freedom - 1).step_by(2) {
        sum += term;
        term *= cosine * cosine * (power + 1) as f64 / (power + 2) as f64;
    }
    1.0 - if is_odd { FRAC_2_PI * (angle + sine * sum) } else { sine * sum }
}

/// The least-squares line through three or more values that are evenly spaced.
pub(super) struct Line {
    /// Where it is at the first value and at the last.
    pub ends: [f64; 2],
    /// How often scatter alone would give a line so steep.
    pub chance: f64,
}

impl Line {
    /// The scatter is taken to be at least `least_scatter`.
    pub fn through(values: &[f64], least_scatter: f64) -> Self {
        let count = values.len() as f64;
        let (mean, middle) = (values.iter().sum::<f64>() / count, (count - 1.0) / 2.0);
        let centred = || values.iter().enumerate().map(|(x, y)| (x as f64 - middle, y - mean));
        let leverage: f64 = centred().map(|(x, _)| x * x).sum();
        let slope = centred().map(|(x, y)| x * y).sum::<f64>() / leverage;
        let unexplained: f64 = centred().map(|(x, y)| (y - slope * x).powi(2)).sum();
        let scatter = (unexplained / (count - 2.0)).sqrt().max(least_scatter);
        Self {
            ends: [mean - slope * middle, mean + slope * middle],
            chance: chance_beyond(slope * leverage.sqrt() / scatter, values.len() - 2),
        }
    }
}

/// How often one more of the same kind as `others`, of which there are two or more, would lie as
/// far from them as `value` does.
pub(super) fn chance_of_another(value: f64, others: &[f64], least_scatter: f64) -> f64 {
    let count = others.len() as f64;
    let mean = others.iter().sum::<f64>() / count;
    let variance = others.iter().map(|other| (other - mean).powi(2)).sum::<f64>() / (count - 1.0);
    let scatter = variance.sqrt().max(least_scatter) * (1.0 + 1.0 / count).sqrt();
    chance_beyond((value - mean) / scatter, others.len() - 1)
}
