//! What a trend shows, in words.

use std::collections::{BTreeMap, BTreeSet};

use batt_core::printable;
use batt_core::record::utc_date;

use crate::marks::{FEWEST, Kind, Mark};
use crate::series::{Series, Trend};

pub(super) fn counted(count: usize, what: &str) -> String {
    format!("{count} {what}{}", if count == 1 { "" } else { "s" })
}

/// To four figures, since a median or a fitted line has no last digit of its own.
pub(super) fn shown(series: &Series, value: f64) -> String {
    series.unit.format(format!("{value:.3e}").parse().unwrap_or(value), 0.0)
}

impl Trend {
    pub(super) fn describe(&self, mark: &Mark) -> String {
        let (series, card) = (&self.series[mark.series], self.card_name(mark.card));
        let show = |value| shown(series, value);
        let [min, max] = series.latest().limits;
        let what = match mark.kind {
            Kind::Drift { ends: [from, to], values } => {
                let verb = if to > from { "rose" } else { "fell" };
                format!("{card} {verb} from {} to {} over {values} runs", show(from), show(to))
            }
            Kind::Apart { value, range: [low, high], others } => {
                let [value, low, high] = [value, low, high].map(show);
                let range = if low == high { low } else { format!("{low} to {high}") };
                format!("{card} has a median of {value}, and {others} other cards {range}")
            }
            Kind::FailsAlone { others } => {
                let failed = series.points.iter().rfind(|p| p.card == mark.card && p.has_failed());
                let value = series.measurement(failed.unwrap_or(series.latest())).describe_value();
                format!("{card} failed ({value}), and none of {others} other cards did")
            }
        };
        format!("{what}. It should be {}.", series.unit.format_limits(min, max))
    }

    /// What was read, and what it is too little for.
    pub(super) fn overview(&self, marks: &[Mark]) -> Vec<String> {
        let dates: BTreeSet<_> = self.runs.iter().map(|run| utc_date(run.started)).collect();
        let when = match dates.first().zip(dates.last()) {
            Some((first, last)) if first != last => format!(", from {first} to {last}"),
            Some((day, _)) => format!(", on {day}"),
            None => String::new(),
        };
        let mut lines = vec![format!(
            "{} in {} of {}{when}.",
            counted(self.series.len(), "measurement"),
            counted(self.runs.len(), "run"),
            counted(self.cards.len(), "card")
        )];
        let drifts = marks.iter().filter(|mark| mark.word() == "DRIFT").count();
        let has_repeats = |series: &Series| {
            let mut counts = BTreeMap::<usize, usize>::new();
            let mut count = |card| *counts.entry(card).and_modify(|count| *count += 1).or_insert(1);
            series.points.iter().any(|point| count(point.card) >= FEWEST)
        };
        lines.push(match drifts {
            0 if self.series.iter().any(has_repeats) => "No drift was found.".into(),
            0 => format!("Drift cannot be judged: that takes {FEWEST} runs of one card."),
            count => format!("Drift: {}.", counted(count, "mark")),
        });
        let has_peers = |series: &Series| {
            let mut kinds = [BTreeSet::new(), BTreeSet::new()];
            series.points.iter().any(|point| {
                let kind = &mut kinds[usize::from(self.cards[point.card].is_simulated)];
                kind.insert(point.card) && kind.len() >= FEWEST
            })
        };
        lines.push(match marks.len() - drifts {
            0 if self.series.iter().any(has_peers) => "No card is the odd one out.".into(),
            0 => format!("The odd card out cannot be judged: that takes {FEWEST} cards."),
            count => format!("The odd card out: {}.", counted(count, "mark")),
        });
        let failed =
            self.series.iter().filter(|series| series.points.iter().any(|p| p.has_failed()));
        lines.extend(
            Some(failed.count()).filter(|count| *count > 0).map(|count| {
                format!("{} failed in at least one run.", counted(count, "measurement"))
            }),
        );
        let images: BTreeSet<_> =
            self.runs.iter().filter(|run| run.stage.is_none()).map(|run| &run.firmware).collect();
        lines.extend((images.len() > 1).then(|| {
            format!(
                "The runs are of {} firmware images, so a mark may be the firmware's doing.",
                images.len()
            )
        }));
        lines
    }

    /// For a terminal: a line for each mark, and then an overview.
    pub fn lines(&self) -> Vec<String> {
        let marks = self.marks();
        let line = |mark: &Mark| {
            format!("{} {}: {}", mark.word(), self.series[mark.series].title(), self.describe(mark))
        };
        marks.iter().map(line).chain(self.overview(&marks)).map(|line| printable(&line)).collect()
    }
}
