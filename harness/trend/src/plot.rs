//! One measurement against the runs, as SVG.

use std::collections::BTreeMap;
use std::fmt::Write;

use batt_core::record::utc_date;
use batt_core::{Bound, printable};
use batt_report::drawing::{BOTTOM, COLOURS, LEFT, RIGHT, SHAPES, SIZE, Scale, TOP, value_axis};
use maud::{Markup, html};

use crate::marks::{Kind, Mark};
use crate::series::{Point, Series, Trend};

/// With more values than this, each is a plain dot with no bar.
const MOST_IN_FULL: usize = 80;
/// With more cards than this, they all look alike.
const MOST_LOOKS: usize = 12;
/// Dots that are nearer than this cover each other, so only one is drawn.
const GRAIN: f64 = 2.0;
const PLAIN: &str = "#5b6670";

/// The path of a group of values that look alike.
#[derive(Default)]
struct Group {
    path: String,
    /// For the last column of dots, which rows have one.
    column: (usize, u128),
}

impl Group {
    fn dot(&mut self, x: f64, y: f64) {
        let (column, row) = ((x / GRAIN) as usize, 1 << (y / GRAIN) as u32);
        let rows = if self.column.0 == column { self.column.1 } else { 0 };
        if rows & row == 0 {
            _ = write!(self.path, "M{} {}h0", x.round() as u32, y.round() as u32);
        }
        self.column = (column, rows | row);
    }
}

impl Trend {
    /// A colour and a shape. No two of the first twelve cards have both the same.
    fn look(&self, card: usize) -> (&'static str, &'static str) {
        match self.cards.len() {
            ..=MOST_LOOKS => (COLOURS[card % 4], SHAPES[(card + card / 4) % 4]),
            _ => (PLAIN, SHAPES[0]),
        }
    }

    pub(super) fn legend(&self) -> Markup {
        let sample = |drawn: Markup, name: &str| html!(span { svg viewBox="0 0 16 8" { (drawn) } (printable(name)) } " ");
        html!(p.legend {
            @for card in (0..self.cards.len()).filter(|_| self.cards.len() <= MOST_LOOKS) {
                @let (colour, shape) = self.look(card);
                (sample(html!(path d=(format!("M10 4{shape}")) fill="none" stroke=(colour) {}), &self.card_name(card)))
            }
            (sample(html!(rect.band x="1" y="1" width="14" height="6" {}), "limits"))
            (sample(html!(path.marked d="M0 6L16 2" {}), "drift"))
            (sample(html!(circle.marked cx="10" cy="4" r="3" {}), "the odd card out"))
        })
    }

    fn values(&self, series: &Series, x: &Scale, y: &Scale) -> Markup {
        let in_full = series.points.len() <= MOST_IN_FULL;
        let mut groups = BTreeMap::<usize, Group>::new();
        for point @ Point { value, uncertainty, bound, .. } in &series.points {
            let card = if self.cards.len() <= MOST_LOOKS { point.card } else { 0 };
            let (group, across) = (groups.entry(card).or_default(), x.place(point.run as f64));
            if !in_full {
                group.dot(across, y.place(*value));
                continue;
            }
            let low =
                if *bound == Some(Bound::AtMost) { BOTTOM } else { y.place(value - uncertainty) };
            let high =
                if *bound == Some(Bound::AtLeast) { TOP } else { y.place(value + uncertainty) };
            _ = write!(
                group.path,
                "M{across} {low}V{high}M{across} {}{}",
                y.place(*value),
                self.look(card).1
            );
        }
        html!(@for (card, group) in groups {
            path.dots[!in_full] d=(group.path) fill="none" stroke=(self.look(card).0) {}
        })
    }

    /// `marks` are those of this series.
    pub(super) fn plot(&self, series: &Series, marks: &[Mark]) -> Markup {
        let last = self.runs.len().saturating_sub(1);
        let x = Scale::over([-0.5, last as f64 + 0.5].into_iter(), 0.0, (LEFT, RIGHT));
        let stretches: Vec<_> = series.points.chunk_by(|a, b| a.limits == b.limits).collect();
        let limits = stretches.iter().flat_map(|stretch| stretch[0].limits).flatten();
        let ends =
            series.points.iter().flat_map(|p| [p.value - p.uncertainty, p.value + p.uncertainty]);
        let y = Scale::over(ends.chain(limits), 0.08, (BOTTOM, TOP));
        let edge = |stretch: &&[Point]| x.place(stretch[0].run as f64 - 0.5);
        let edges: Vec<_> =
            [LEFT].into_iter().chain(stretches[1..].iter().map(edge)).chain([RIGHT]).collect();
        let date = |run: usize| format!("run {}, {}", run + 1, utc_date(self.runs[run].started));
        html! {
            svg viewBox=(format!("0 0 {} {}", SIZE.0, BOTTOM + 14.0)) role="img" aria-label=(printable(&series.title())) {
                @for (stretch, edges) in stretches.iter().zip(edges.windows(2)) {
                    @let [min, max] = stretch[0].limits;
                    @let (top, bottom) = (max.map_or(TOP, |max| y.place(max)), min.map_or(BOTTOM, |min| y.place(min)));
                    rect.band x=(edges[0]) width=(format!("{:.1}", edges[1] - edges[0])) y=(top) height=(format!("{:.1}", (bottom - top).max(0.6))) {}
                }
                (value_axis(&y, series.unit))
                text x=(LEFT) y=(BOTTOM + 11.0) { (date(0)) }
                @if last > 0 { text x=(RIGHT) y=(BOTTOM + 11.0) text-anchor="end" { (date(last)) } }
                (self.values(series, &x, &y))
                @for mark in marks {
                    @let own: Vec<_> = series.points.iter().filter(|point| point.card == mark.card).collect();
                    @if let Kind::Drift { ends: [from, to], values } = mark.kind {
                        // The line is straight over the card's own runs, which need not be evenly spread.
                        @let step = |(nth, point): (usize, &&Point)| format!("{},{} ", x.place(point.run as f64), y.place(from + (to - from) * nth as f64 / (values - 1) as f64));
                        polyline.marked points=(own.iter().filter(|point| point.bound.is_none()).enumerate().map(step).collect::<String>()) {}
                    } @else {
                        @for point in own.iter().step_by(own.len().div_ceil(MOST_IN_FULL)) {
                            circle.marked cx=(x.place(point.run as f64)) cy=(y.place(point.value)) r="5" {}
                        }
                    }
                }
            }
        }
    }
}
