//! A chart's points, in bounded memory.

use batt_harness::logs::Time;

const MOST_POINTS: usize = 4096;

/// When it is full, its older half is thinned. The highs and lows survive that.
#[derive(Clone, Debug, Default)]
pub struct Series(Vec<(Time, f64)>);

impl Series {
    pub fn push(&mut self, time: Time, value: f64) {
        // A log may step back in time, and the points must stay in order.
        let time = self.0.last().map_or(time, |(last, _)| time.max(*last));
        if self.0.len() == MOST_POINTS {
            self.thin();
        }
        self.0.push((time, value));
    }

    /// Keeps two points of each equal stretch of time, so that the oldest are not thinned to nothing.
    fn thin(&mut self) {
        let (old, new) = self.0.split_at(MOST_POINTS / 2);
        let (start, stretch) =
            (old[0].0, new[0].0.since(old[0].0) / (MOST_POINTS / 8) as f64 + 1e-6);
        let place = |point: &(Time, f64)| (point.0.since(start) / stretch) as u64;
        let mut kept = Vec::with_capacity(MOST_POINTS);
        for group in old.chunk_by(|a, b| place(a) == place(b)) {
            let by_value = |a: &usize, b: &usize| group[*a].1.total_cmp(&group[*b].1);
            let (low, high) =
                ((0..group.len()).min_by(by_value), (0..group.len()).max_by(by_value));
            kept.extend(
                [low.min(high), low.max(high).filter(|_| low != high)]
                    .into_iter()
                    .flatten()
                    .map(|index| group[index]),
            );
        }
        kept.extend(new);
        self.0 = kept;
    }

    pub fn between(&self, from: Time, to: Time) -> &[(Time, f64)] {
        let end = self.0.partition_point(|(time, _)| *time <= to);
        &self.0[self.0[..end].partition_point(|(time, _)| *time < from)..end]
    }
}
