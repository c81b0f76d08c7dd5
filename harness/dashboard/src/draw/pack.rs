//! One pack's pane.

use batt_oresat::telemetry::Measure;
use ratatui::prelude::*;

use super::scene::Scene;
use super::style::*;
use crate::state::{Bands, Flow, Shown, State};

pub const HEIGHT: u16 = 16;
/// The volts that a cell's bar spans.
const SCALE: (f64, f64) = (2.3, 4.3);

fn volts(millivolts: f64) -> String {
    format!("{:.3} V", millivolts / 1e3)
}

fn milliamps(value: f64) -> String {
    format!("{:+} mA", value.round() + 0.0)
}

/// `█` is past a cutoff, and `▒` between that and its release.
fn bar(bands: &Bands, millivolts: Option<f64>, width: u16) -> Line<'static> {
    let cells = usize::from(width).saturating_sub(10);
    let step = (SCALE.1 - SCALE.0) / cells as f64;
    let marked = millivolts.map(|millivolts| {
        (((millivolts / 1e3 - SCALE.0) / step) as usize).min(cells.saturating_sub(1))
    });
    let is_cut = |volts: f64| !(bands.overdischarge..=bands.overcharge).contains(&volts);
    let cell = |place: usize| match SCALE.0 + (place as f64 + 0.5) * step {
        _ if marked == Some(place)
            && millivolts.is_some_and(|millivolts| is_cut(millivolts / 1e3)) =>
        {
            Span::styled("!", BANNER)
        }
        _ if marked == Some(place) => Span::styled("●", STRONG),
        volts if is_cut(volts) => Span::raw("█").red(),
        volts if !(bands.discharge_release..=bands.charge_release).contains(&volts) => {
            Span::raw("▒").yellow()
        }
        _ => Span::styled("─", GOOD),
    };
    let (low, high) = (format!("{:.2} ", bands.overdischarge), format!(" {:.2}", bands.overcharge));
    [Span::styled(low, FAINT)]
        .into_iter()
        .chain((0..cells).map(cell))
        .chain([Span::styled(high, FAINT)])
        .collect()
}

/// A stale value has its age after it.
fn reading(shown: Option<Shown>, format: impl Fn(f64) -> String) -> Span<'static> {
    match shown {
        None => Span::styled(NOTHING, FAINT),
        Some(Shown { value, stale: Some(age), .. }) => {
            Span::styled(format!("{} ({})", format(value), span_of(age)), FAINT)
        }
        Some(Shown { value, .. }) => Span::styled(format(value), STRONG),
    }
}

fn row(label: &str, card: Span<'static>, beside: Span<'static>) -> Line<'static> {
    let card = Span::styled(format!("{:>15}", card.content), card.style);
    Line::from(vec![
        Span::raw(format!("{label:<10}")),
        card,
        Span::styled(format!("{:>13}", beside.content), beside.style),
    ])
}

fn flow(flow: Flow) -> Span<'static> {
    match flow {
        Flow::Flowing => Span::styled("flowing", GOOD),
        Flow::Idle => Span::raw("no current"),
        Flow::Cut => Span::styled("CUT", ALARM),
        Flow::Disabled => Span::styled("OFF by MCU", ALARM),
        Flow::Unknown => Span::styled(NOTHING, FAINT),
    }
}

fn lines(state: &State, node: u8, pack: usize, width: u16) -> Vec<Line<'static>> {
    let (reported, fixture_readings) = (&state.cards[&node].packs[pack], state.witness_of(node));
    let get = |measure| reported.get(measure, state.now);
    let marked = |measure, text: Option<String>| match text {
        Some(text) if state.is_disputed(node, pack, measure) => {
            Span::styled(format!("≠ {text}"), ALARM)
        }
        text => Span::raw(text.unwrap_or_default()),
    };
    let seen = |measure| {
        fixture_readings.and_then(|fixture_readings| fixture_readings.value(pack, measure))
    };
    let compared = |label, measure, format: fn(f64) -> String| {
        row(label, reading(get(measure), format), marked(measure, seen(measure).map(format)))
    };
    let alone = |label, card| row(label, card, Span::default());
    // A bench that leaves the card its own thermistors has no temperatures at all.
    let holding = fixture_readings.filter(|it| it.view.temperatures.iter().any(Option::is_some));
    let thermistors = holding.map(|fixture_readings| {
        let set = fixture_readings.view.temperatures[2 * pack..][..2]
            .iter()
            .map(|set| set.map_or("fault".into(), |degrees| format!("{}", degrees.round() + 0.0)));
        set.collect::<Vec<_>>().join("/") + " °C"
    });
    // The gauge gives its largest number for "never".
    let time = |measure| {
        reading(get(measure).filter(|shown| shown.value > 0.0 && shown.value < 65_535.0), span_of)
    };
    let imbalance = seen(Measure::Cell1)
        .zip(seen(Measure::Cell2))
        .map(|(lower, upper)| format!("{:.0} mV", (upper - lower).abs()));
    let full = get(Measure::FullCapacity).map(|full| format!("of {} mAh", full.value));
    let [charge, discharge] = state.paths(node, pack);
    vec![
        compared("Cell 1", Measure::Cell1, volts),
        bar(&state.bands, state.best(node, pack, Measure::Cell1), width),
        compared("Cell 2", Measure::Cell2, volts),
        bar(&state.bands, state.best(node, pack, Measure::Cell2), width),
        compared("Pack", Measure::Pack, volts),
        row(
            "Imbalance",
            reading(reported.imbalance(state.now), |value| format!("{value} mV")),
            Span::raw(imbalance.unwrap_or_default()),
        ),
        compared("Current", Measure::Current, milliamps),
        row(
            "Temp",
            reading(get(Measure::Temperature), |value| format!("{value} °C")),
            marked(Measure::Temperature, thermistors),
        ),
        alone("Charge", reading(get(Measure::Charge), |value| format!("{value} %"))),
        row(
            "Capacity",
            reading(get(Measure::Capacity), |value| format!("{value} mAh")),
            Span::styled(full.unwrap_or_default(), FAINT),
        ),
        alone("To full", time(Measure::TimeToFull)),
        alone("To empty", time(Measure::TimeToEmpty)),
        alone("Charging", flow(charge)),
        alone("Discharge", flow(discharge)),
    ]
}

pub fn draw(
    Scene { state, .. }: &Scene<'_>,
    node: u8,
    pack: usize,
    area: Rect,
    buffer: &mut Buffer,
) {
    let reported = &state.cards[&node].packs[pack];
    let condition = match reported.get(Measure::Pack, state.now) {
        _ if reported.is_booting => Span::styled(" booting, no readings", ACTIVE),
        None => Span::raw(" no readings yet"),
        Some(Shown { stale: Some(age), .. }) => {
            Span::styled(format!(" STALE {}", span_of(age)), ALARM)
        }
        Some(_) if state.witness_of(node).is_some() => {
            Span::styled(format!(" {} card ──── fixture", "─".repeat(12)), PLAIN)
        }
        Some(_) => Span::default(),
    };
    let inside =
        framed(vec![Span::styled(format!("Pack {}", pack + 1), STRONG), condition], area, buffer);
    put(lines(state, node, pack, inside.width), inside, buffer);
}
