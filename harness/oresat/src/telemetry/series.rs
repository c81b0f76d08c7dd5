//! A chart's points, in bounded memory.

use batt_can::logs::Time;

const MOST_POINTS: usize = 4096;

/// Values in time order. When it is full its older half is thinned, and the highs and lows survive that.
#[derive(Clone, Debug, Default)]
pub struct Series(Vec<(Time, f64)>);

/// The highest and lowest point of each of so many equal stretches of time.
fn thinned(points: &[(Time, f64)], stretches: usize) -> Vec<(Time, f64)> {
    let (Some((start, _)), Some((end, _))) = (points.first(), points.last()) else {
        return Vec::new();
    };
    let stretch = end.since(*start) / stretches as f64 + 1e-6;
    let place = |point: &(Time, f64)| (point.0.since(*start) / stretch) as u64;
    let extremes = points.chunk_by(|a, b| place(a) == place(b)).flat_map(|group| {
        let by_value = |a: &usize, b: &usize| group[*a].1.total_cmp(&group[*b].1);
        let (low, high) = ((0..group.len()).min_by(by_value), (0..group.len()).max_by(by_value));
        [low.min(high), low.max(high).filter(|_| low != high)]
            .into_iter()
            .flatten()
            .map(|index| group[index])
    });
    extremes.collect()
}

impl Series {
    /// Adds a point. One that steps back in time is put at the end.
    pub fn push(&mut self, time: Time, value: f64) {
        let time = self.0.last().map_or(time, |(last, _)| time.max(*last));
        if self.0.len() == MOST_POINTS {
            let kept = thinned(&self.0[..MOST_POINTS / 2], MOST_POINTS / 8);
            self.0.splice(..MOST_POINTS / 2, kept);
        }
        self.0.push((time, value));
    }

    /// The points from one time to another, both included.
    pub fn between(&self, from: Time, to: Time) -> &[(Time, f64)] {
        let end = self.0.partition_point(|(time, _)| *time <= to);
        &self.0[self.0[..end].partition_point(|(time, _)| *time < from)..end]
    }

    /// At most twice `stretches` points.
    pub(crate) fn outline(&self, stretches: usize) -> Vec<(Time, f64)> {
        thinned(&self.0, stretches)
    }
}
