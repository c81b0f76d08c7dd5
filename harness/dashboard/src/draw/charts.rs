//! Charts of what the card reports, a column for each pack.

use batt_can::logs::Time;
use batt_oresat::telemetry::{Measure, Series};
use ratatui::prelude::*;
use ratatui::widgets::{Axis, Chart, Dataset, GraphType};

use super::scene::Scene;
use super::style::*;
use crate::app::{CHARTS, WINDOWS};
use crate::state::{BEACON_STALE_AFTER, Bands, Kind};

use ratatui::symbols::Marker;

const LEAST_HEIGHT: u16 = 9;
/// A line is not drawn across more seconds of silence than this.
const GAP: f64 = 30.0;

struct Quantity {
    title: &'static str,
    measures: &'static [Measure],
    /// The card's units in one of the chart's, and the decimals to show.
    divisor: f64,
    decimals: usize,
    /// Keeps noise from filling the chart.
    least_span: f64,
    limits: Vec<f64>,
}

fn quantity(which: usize, bands: &Bands) -> Quantity {
    let (title, measures, least_span, limits): (_, &[_], _, _) = match which {
        0 => (
            "cell ⠒1 •2, V",
            &[Measure::Cell1, Measure::Cell2],
            0.1,
            vec![bands.overdischarge, bands.overcharge],
        ),
        1 => ("current, mA", &[Measure::Current], 40.0, vec![0.0]),
        2 => (
            "temp, °C",
            &[Measure::Temperature],
            10.0,
            [[bands.heat_start, bands.heat_stop], bands.charging_temperature].concat(),
        ),
        _ => ("capacity, mAh", &[Measure::Capacity], 20.0, Vec::new()),
    };
    let (divisor, decimals) = if which == 0 { (1e3, 2) } else { (1.0, 0) };
    Quantity { title, measures, divisor, decimals, least_span, limits }
}

/// Runs of points with no gap, in seconds before `end`.
fn runs(series: &Series, end: Time, window: f64, gap: f64, divisor: f64) -> Vec<Vec<(f64, f64)>> {
    let points = series.between(end.plus(-window), end);
    let runs = points.chunk_by(|a, b| b.0.since(a.0) < gap.max(window / 100.0));
    runs.map(|run| run.iter().map(|(time, value)| (time.since(end), value / divisor)).collect())
        .collect()
}

/// Takes in the values and the nearest limit, so that there is always one to judge them by.
fn bounds(values: impl Iterator<Item = f64>, quantity: &Quantity) -> [f64; 2] {
    let (low, high) =
        values.fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
    let (low, high) = if low > high {
        (
            quantity.limits.first().copied().unwrap_or(0.0),
            quantity.limits.last().copied().unwrap_or(0.0),
        )
    } else {
        (low, high)
    };
    let distance = |limit: &f64| (limit - limit.clamp(low, high)).abs();
    let nearest = quantity
        .limits
        .iter()
        .copied()
        .min_by(|a, b| distance(a).total_cmp(&distance(b)))
        .unwrap_or(low);
    let (low, high) = (low.min(nearest), high.max(nearest));
    let margin = ((quantity.least_span - (high - low)) / 2.0).max((high - low) * 0.1);
    let round = 10f64.powi(quantity.decimals as i32);
    [((low - margin) * round).floor() / round, ((high + margin) * round).ceil() / round]
}

/// One quantity, for both packs side by side.
fn charts(Scene { app, state, node }: &Scene<'_>, which: usize, row: Rect, buffer: &mut Buffer) {
    let (quantity, window, end) =
        (quantity(which, &state.bands), WINDOWS[app.zoom], app.held.unwrap_or(state.now));
    let runs_of = |pack: usize, measure| {
        let reported = node.map(|node| &state.cards[&node].packs[pack]);
        let gap =
            if reported.is_some_and(|pack| pack.is_by_radio) { BEACON_STALE_AFTER } else { GAP };
        let series = reported.and_then(|pack| pack.series(measure));
        series.map(|series| runs(series, end, window, gap, quantity.divisor)).unwrap_or_default()
    };
    // Both packs have one scale, so that they can be compared by eye.
    let all = [0, 1].map(|pack| {
        quantity.measures.iter().map(|&measure| runs_of(pack, measure)).collect::<Vec<_>>()
    });
    let [low, high] =
        bounds(all.iter().flatten().flatten().flatten().map(|(_, value)| *value), &quantity);
    let limits: Vec<_> =
        quantity.limits.iter().filter(|limit| (low..=high).contains(limit)).collect();
    let marks = |kinds: &[Kind], height: f64| {
        let events = state.journal.events.iter().filter(|event| kinds.contains(&event.kind));
        events
            .map(|event| (event.time.since(end), height))
            .filter(|(time, _)| (-window..=0.0).contains(time))
            .collect::<Vec<_>>()
    };
    let (alarms, acts) = (marks(&[Kind::Alarm], high), marks(&[Kind::Command, Kind::Note], low));
    let number = |value: f64| format!("{:.*}", quantity.decimals, value + 0.0);
    let named: String = limits.iter().map(|limit| format!(" ╌{}", number(**limit))).collect();
    for (pack, &area) in Layout::horizontal([Constraint::Fill(1); 2]).split(row).iter().enumerate()
    {
        let dashes = |limit: &&f64| {
            (0..=area.width)
                .map(|step| (-window * f64::from(step) / f64::from(area.width.max(1)), **limit))
                .collect::<Vec<_>>()
        };
        let dashes: Vec<_> = limits.iter().flat_map(dashes).collect();
        let scatter = |points, symbol, style| {
            Dataset::default()
                .marker(Marker::Custom(symbol))
                .graph_type(GraphType::Scatter)
                .style(style)
                .data(points)
        };
        let mut datasets = vec![scatter(&dashes, '╌', PLAIN.red())];
        for (runs, (marker, colour)) in
            all[pack].iter().zip([(Marker::Braille, Color::Cyan), (Marker::Dot, Color::Magenta)])
        {
            let line = |run| Dataset::default().marker(marker).style(colour).data(run);
            datasets.extend(runs.iter().map(|run| {
                line(run).graph_type(if run.len() > 1 {
                    GraphType::Line
                } else {
                    GraphType::Scatter
                })
            }));
        }
        datasets.extend([scatter(&alarms, '!', ALARM), scatter(&acts, '▲', STRONG)]);
        let inside = framed(format!("Pack {} {}{named}", pack + 1, quantity.title), area, buffer);
        Chart::new(datasets)
            .x_axis(
                Axis::default()
                    .bounds([-window, 0.0])
                    .labels([format!("-{}", span_of(window)), end.clock()]),
            )
            .y_axis(
                Axis::default()
                    .bounds([low, high])
                    .labels([low, high].map(|value| format!("{:>4}", number(value)))),
            )
            .render(inside, buffer);
    }
}

/// As many as fit, from the one chosen.
pub fn draw(scene: &Scene<'_>, area: Rect, buffer: &mut Buffer) {
    let [area, keys] = Layout::vertical([
        Constraint::Fill(1),
        Constraint::Length((scene.app.view == crate::app::View::Charts).into()),
    ])
    .areas(area);
    let count = usize::from(area.height / LEAST_HEIGHT).clamp(1, CHARTS);
    for (place, row) in
        Layout::vertical(vec![Constraint::Fill(1); count]).split(area).iter().enumerate()
    {
        charts(scene, (scene.app.chart + place) % CHARTS, *row, buffer);
    }
    put(
        vec![Line::styled(
            "↑↓ quantity  z Z zoom  ←→ pan  Space pause     ╌ limit  ! alarm  ▲ operator",
            FAINT,
        )],
        keys,
        buffer,
    );
}
