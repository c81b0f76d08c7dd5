//! Plots and margin bars, as SVG. Shapes and dashes tell the traces apart in black and white too.

use batt_core::record::{Measurement, Plot, Trace};
use batt_core::units::Unit;
use batt_core::{Bound, printable};

use crate::drawing::{BOTTOM, COLOURS, LEFT, RIGHT, SHAPES, SIZE, Scale, TOP, prose, value_axis};

use maud::{Markup, html};

const DASHES: [&str; 4] = ["none", "5 2", "2 2", "6 2 1 2"];

/// The traces of one pack or cell share a colour, where one is a line and the next its dots.
fn look(traces: &[Trace], place: usize) -> usize {
    let is_paired = traces.len() > 2
        && traces.chunks(2).all(|pair| matches!(pair, [line, dots] if line.joined && !dots.joined));
    (if is_paired { place / 2 } else { place }) % COLOURS.len()
}

fn mark(joined: bool, look: usize, points: impl Iterator<Item = (f64, f64)>) -> Markup {
    let mut points: Vec<_> = points.collect();
    points.dedup();
    let step = |(place, (x, y)): (usize, (f64, f64))| match (joined, place) {
        (false, _) => format!("M{x} {y}{}", SHAPES[look]),
        (true, 0) => format!("M{x} {y}"),
        (true, _) => format!("L{x} {y}"),
    };
    let path: String = points.into_iter().enumerate().map(step).collect();
    html!(path d=(path) fill="none" stroke=(COLOURS[look]) stroke-width=(if joined { 1.4 } else { 0.9 }) stroke-dasharray=[joined.then_some(DASHES[look])] {})
}

pub(super) fn plot(plot: &Plot, caption: &str) -> Markup {
    plot_against(plot, caption, None)
}

/// `across` names the horizontal axis, if that is not time.
pub(super) fn plot_against(plot: &Plot, caption: &str, across: Option<&str>) -> Markup {
    let points = || plot.traces.iter().flat_map(|trace| &trace.points);
    let x = Scale::over(
        points().map(|point| point.0).chain(plot.events.iter().map(|event| event.0)),
        0.03,
        (LEFT, RIGHT),
    );
    let y = Scale::over(
        points()
            .map(|point| point.1)
            .chain(plot.bands.iter().flat_map(|band| [band.min, band.max]).flatten()),
        0.08,
        (BOTTOM, TOP),
    );
    let (x_size, x_unit) = [(86400.0, "days"), (3600.0, "h"), (60.0, "min")]
        .into_iter()
        .find(|(size, _)| across.is_none() && x.values.1 - x.values.0 > 5.0 * size)
        .unwrap_or((1.0, "s"));
    html! {
        figure {
            figcaption { (prose(caption)) }
            svg viewBox=(format!("0 0 {} {}", SIZE.0, SIZE.1)) role="img" aria-label=(printable(caption)) {
                @for band in &plot.bands {
                    @let (top, bottom) = (band.max.map_or(TOP, |max| y.place(max)), band.min.map_or(BOTTOM, |min| y.place(min)));
                    rect.band x=(LEFT) width=(RIGHT - LEFT) y=(top) height=(format!("{:.1}", (bottom - top).max(0.6))) {}
                }
                (value_axis(&y, plot.unit))
                @for (place, label) in x.ticks(x_size) { text x=(place) y=(BOTTOM + 11.0) text-anchor="middle" { (label) } }
                text x=((LEFT + RIGHT) / 2.0) y=(SIZE.1 - 3.0) text-anchor="middle" { @if let Some(across) = across { (across) } @else { "time, " (x_unit) } }
                @for (time, what) in &plot.events {
                    path.event d=(format!("M{} {TOP}V{BOTTOM}", x.place(*time))) {}
                    // Near the axis, a centred label would run into the unit.
                    @let anchor = if x.place(*time) < 2.0 * LEFT { "start" } else { "middle" };
                    text x=(x.place(*time)) y=(TOP - 3.0) text-anchor=(anchor) { (printable(what)) }
                }
                @for (place, trace) in plot.traces.iter().enumerate() {
                    (mark(trace.joined, look(&plot.traces, place), trace.points.iter().map(|point| (x.place(point.0), y.place(point.1)))))
                }
            }
            p.legend {
                @for (place, trace) in plot.traces.iter().enumerate() {
                    @let sample: &[_] = if trace.joined { &[(0.0, 4.0), (16.0, 4.0)] } else { &[(10.0, 4.0)] };
                    span { svg viewBox="0 0 16 8" { (mark(trace.joined, look(&plot.traces, place), sample.iter().copied())) } (printable(&trace.name)) } " "
                }
                @if !plot.bands.is_empty() { span { svg viewBox="0 0 16 8" { rect.band x="1" y="1" width="14" height="6" {} } "limits" } }
            }
        }
    }
}

/// The limits as a band, and on it the value with its uncertainty. Yes or no has no bar.
pub(super) fn margin_bar(m: &Measurement) -> Markup {
    const ENDS: (f64, f64) = (3.0, 117.0);
    if m.unit == Unit::YesNo {
        return html!();
    }
    let (low, high) = (m.value - m.uncertainty, m.value + m.uncertainty);
    // A lone limit is shown with zero, so that the distance from it has a scale.
    let zero = (m.min.is_none() || m.max.is_none()).then_some(0.0);
    let scale =
        Scale::over([Some(low), Some(high), m.min, m.max, zero].into_iter().flatten(), 0.15, ENDS);
    let (left, right) = (
        m.min.map_or(ENDS.0, |min| scale.place(min)),
        m.max.map_or(ENDS.1, |max| scale.place(max)),
    );
    let from = if m.bound == Some(Bound::AtMost) { ENDS.0 } else { scale.place(low) };
    let to = if m.bound == Some(Bound::AtLeast) { ENDS.1 } else { scale.place(high) };
    html! {
        svg.margin viewBox="0 0 120 12" aria-hidden="true" {
            path.grid d=(format!("M{} 6H{}", ENDS.0, ENDS.1)) {}
            rect.band x=(left) width=(format!("{:.1}", (right - left).max(0.6))) y="1" height="10" {}
            path.value d=(format!("M{from} 6H{to}")) {}
            circle cx=(scale.place(m.value)) cy="6" r="2.4" {}
        }
    }
}

/// How far the worst case is inside the nearer limit. A count or an exact limit has no margin.
pub(super) fn margin(m: &Measurement) -> Option<String> {
    let inside = [
        m.min.map(|min| m.value - m.uncertainty - min),
        m.max.map(|max| max - m.value - m.uncertainty),
    ];
    let least = inside
        .into_iter()
        .flatten()
        .reduce(f64::min)
        .filter(|_| m.unit != Unit::Count && m.min != m.max && m.bound.is_none())?;
    let size = 10f64.powf(if least == 0.0 { 0.0 } else { least.abs().log10().floor() - 1.0 });
    Some(m.unit.format(((least / size) + 1e-6).floor() * size, 0.0))
}
