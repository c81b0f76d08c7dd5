//! What a report and a trend both draw with: the page, its text, and a plot's axes.

use batt_core::printable;
use batt_core::units::Unit;
use maud::{DOCTYPE, Markup, PreEscaped, html};

/// The width and height of a plot.
pub const SIZE: (f64, f64) = (340.0, 150.0);
/// Where its axes begin.
pub const LEFT: f64 = 40.0;
/// Where they end.
pub const RIGHT: f64 = SIZE.0 - 8.0;
/// The top of the axes.
pub const TOP: f64 = 14.0;
/// Their foot.
pub const BOTTOM: f64 = SIZE.1 - 26.0;
/// They differ in print, and to a colour-blind reader.
pub const COLOURS: [&str; 4] = ["#0b62a4", "#c85200", "#2a7f3f", "#7b3f9e"];
/// A circle, a cross, a triangle and a square, each drawn from its centre.
pub const SHAPES: [&str; 4] = [
    "m-2 0a2 2 0 1 0 4 0a2 2 0 1 0-4 0",
    "m-2-2l4 4m0-4l-4 4",
    "m0-2.4l2.2 4h-4.4z",
    "m-1.7-1.7h3.4v3.4h-3.4z",
];
/// A longer word may be broken, since it could be wider than its column.
const LONGEST_WHOLE: usize = 32;
const UNITS: [&str; 14] =
    ["V", "mV", "A", "mA", "µA", "Ω", "mΩ", "s", "ms", "°C", "mAh", "%", "g", "±"];

/// Maps a range of values onto a range of pixels.
pub struct Scale {
    pub(crate) values: (f64, f64),
    pixels: (f64, f64),
}

impl Scale {
    /// Takes in every value, with a margin that is this part of their span.
    pub fn over(values: impl Iterator<Item = f64>, margin: f64, pixels: (f64, f64)) -> Self {
        let (low, high) = values
            .map(|value| value.clamp(-1e12, 1e12))
            .fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
        let (low, high) = if low > high { (0.0, 1.0) } else { (low, high) };
        let room =
            if high - low > 1e-9 { (high - low) * margin } else { (low.abs() * 0.05).max(0.5) };
        Self { values: (low - room, high + room), pixels }
    }

    /// The pixel of a value, which is at the edge for one out of range.
    #[inline]
    pub fn place(&self, value: f64) -> f64 {
        let part = ((value - self.values.0) / (self.values.1 - self.values.0)).clamp(0.0, 1.0);
        ((self.pixels.0 + part * (self.pixels.1 - self.pixels.0)) * 10.0).round() / 10.0
    }

    /// About five round values, in units of `size`, each with its place.
    pub(crate) fn ticks(&self, size: f64) -> Vec<(f64, String)> {
        let (low, high) = (self.values.0 / size, self.values.1 / size);
        let power = ((high - low) / 6.0).log10().floor();
        let step = [1.0, 2.0, 5.0, 10.0]
            .map(|step| step * 10f64.powf(power))
            .into_iter()
            .find(|step| (high - low) / step <= 6.0)
            .unwrap_or(1.0);
        let values = (0..8)
            .map(|number| ((low / step).ceil() + f64::from(number)) * step + 0.0)
            .filter(|value| *value <= high);
        values
            .map(|value| {
                (
                    self.place(value * size),
                    format!("{value:.*}", (-step.log10().floor()).max(0.0) as usize),
                )
            })
            .collect()
    }
}

/// The axes, with a grid line and a label at each round value.
pub fn value_axis(scale: &Scale, unit: Unit) -> Markup {
    let is_small = scale.values.0.abs().max(scale.values.1.abs()) < 1.0;
    let (size, symbol) = match unit {
        Unit::Ampere => (1e-3, "mA"),
        Unit::Volt if is_small => (1e-3, "mV"),
        Unit::Second if is_small => (1e-3, "ms"),
        Unit::Ohm if is_small => (1e-3, "mΩ"),
        _ => (1.0, unit.symbol()),
    };
    let ticks = match unit {
        Unit::YesNo => vec![(scale.place(0.0), "no".into()), (scale.place(1.0), "yes".into())],
        _ => scale.ticks(size),
    };
    html! {
        @for (place, label) in ticks {
            path.grid d=(format!("M{LEFT} {place}H{RIGHT}")) {}
            text x=(LEFT - 4.0) y=(place) dy="3" text-anchor="end" { (label) }
        }
        text x=(LEFT - 4.0) y="8" text-anchor="end" { (symbol) }
        path.axis d=(format!("M{LEFT} {TOP}V{BOTTOM}H{RIGHT}")) {}
    }
}

/// A name that stays on one line.
pub fn name(text: &str) -> Markup {
    html!(span.tight { (printable(text)) })
}

/// Outside text, in which no line ends inside a name such as `REC-1`, or between a number and its unit.
pub fn prose(text: &str) -> Markup {
    let text = printable(text);
    let words: Vec<_> = text.split(' ').collect();
    let space = |before: &str, word: &str| {
        let is_a_unit = UNITS.contains(&word.trim_end_matches([',', ';', '.', ':', ')']));
        let is_bound = before == "±" || is_a_unit && before.ends_with(|c: char| c.is_ascii_digit());
        if is_bound { "\u{a0}" } else { " " }
    };
    html!(@for (place, word) in words.iter().enumerate() {
        @if place > 0 { (space(words[place - 1], word)) }
        @if word.contains('-') && word.len() <= LONGEST_WHOLE { span.tight { (word) } } @else { (word) }
    })
}

/// A whole page, with no script and nothing to fetch. A banner is repeated on each printed sheet.
pub fn page(title: &str, banner: Option<&str>, body: Markup) -> String {
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; img-src data:";
                link rel="icon" href="data:,";
                title { @if banner.is_some() { "SIMULATED " } (title) }
                style { (PreEscaped(include_str!("style.css"))) }
            }
            // Browsers repeat a table's heading on every printed page, and nothing else.
            body { table.sheet role="presentation" {
                @if let Some(banner) = banner { thead { tr { th { p.banner { (banner) } } } } }
                tbody { tr { td { (body) } } }
            } }
        }
    };
    page.into_string() + "\n"
}
