//! Drawing the panel.

use batt_core::printable;
use ratatui::prelude::*;

use crate::draw::style::*;
use crate::live::{Row, Shown};

const KEYS: &str = "↑↓ pick  type or ←→ set  o off  n nominal  <> speed  Ctrl-X SAFE  q quit";
const REFUSAL_SHOWN: std::time::Duration = std::time::Duration::from_secs(5);

/// All that is drawn.
#[derive(Default)]
pub struct View {
    pub title: &'static str,
    pub shown: Shown,
    /// The row of an output.
    pub chosen: usize,
    /// A value for it, not yet applied.
    pub typed: String,
    pub message: Option<String>,
    /// `None` on a rig, whose time is the wall's.
    pub speed: Option<u32>,
    pub colour: bool,
}

fn clock(time: std::time::Duration) -> String {
    format!(
        "{}:{:02}:{:06.3}",
        time.as_secs() / 3600,
        time.as_secs() / 60 % 60,
        time.as_secs_f64() % 60.0
    )
}

/// As many of `lines` as fit, ending no sooner than the one at `keep`.
fn scrolled(lines: Vec<Line<'_>>, keep: usize, area: Rect, buffer: &mut Buffer) {
    put(
        lines.into_iter().skip((keep + 1).saturating_sub(area.height.into())).collect(),
        area,
        buffer,
    );
}

fn is_refusal(event: &str) -> bool {
    event.starts_with("REFUSED")
}

/// A device with many terminals leaves room for few events, so the next one would hide a refusal.
fn recent_refusal(view: &View) -> Option<String> {
    let (time, text) = view.shown.events.iter().rfind(|(_, text)| is_refusal(text))?;
    let is_recent = view.shown.now < *time + REFUSAL_SHOWN * view.speed.unwrap_or(1);
    is_recent.then(|| printable(text))
}

pub fn draw(view: &View, area: Rect, buffer: &mut Buffer) {
    let shown = &view.shown;
    let width = shown.rows.iter().map(|(name, _)| name.len()).max().unwrap_or(0);
    let (mut outputs, mut inputs, mut signals) = (Vec::new(), Vec::new(), Vec::new());
    for (place, (name, row)) in shown.rows.iter().enumerate() {
        match row {
            Row::Output(unit, _, setting) => {
                let (chosen, setting) =
                    (place == view.chosen, setting.map(|value| unit.format(value, 0.0)));
                let value = if chosen && !view.typed.is_empty() {
                    Some(format!("{}_", printable(&view.typed)))
                } else {
                    setting
                };
                let text = format!(
                    "{} {name:width$} {}",
                    if chosen { '>' } else { ' ' },
                    value.as_deref().unwrap_or("off")
                );
                outputs.push(Line::styled(text, if chosen { CHOSEN } else { PLAIN }));
            }
            Row::Input(reading) => inputs.push(Line::raw(format!(
                "{name:width$} {:>19}",
                reading.as_deref().unwrap_or(NOTHING)
            ))),
            Row::Signal(level) => {
                let (word, style) = level.map_or((NOTHING, FAINT), |on| {
                    if on { ("ON", ACTIVE) } else { ("off", PLAIN) }
                });
                signals.push(Line::styled(format!("  {name:width$} {word}"), style));
            }
        }
    }

    let tall = (outputs.len() + signals.len() + 4).max(inputs.len() + 2) as u16;
    // The outputs scroll, so they give way to the two bars and a box with one event.
    let tall = tall.min(area.height.saturating_sub(5));
    let [top, middle, events, bottom] = Layout::vertical([
        Constraint::Length(1),
        Constraint::Max(tall),
        Constraint::Fill(1),
        Constraint::Length(1),
    ])
    .areas(area);
    let [left, right] = Layout::horizontal([Constraint::Fill(1); 2]).areas(middle);
    let [outputs_area, signals_area] =
        Layout::vertical([Constraint::Fill(1), Constraint::Length(signals.len() as u16 + 2)])
            .areas(left);

    let mut heading = Line::from(Span::styled(format!("{} ", view.title), STRONG));
    heading.extend(shown.simulated.then(|| Span::styled(" SIMULATED ", CHOSEN)));
    heading.push_span(format!(
        " {}{}",
        clock(shown.now),
        view.speed.map(|speed| format!("  ×{speed}")).unwrap_or_default()
    ));
    // A reading shows that the link is up, so that the fixture has acknowledged it.
    let is_safe = shown.rows.iter().all(|(_, row)| {
        matches!(row, Row::Output(.., None) | Row::Input(Some(_)) | Row::Signal(Some(_)))
    });
    heading.extend(is_safe.then(|| Span::styled("  ALL OUTPUTS OFF", STRONG)));
    put(vec![heading], top, buffer);
    scrolled(outputs, view.chosen, framed("Applied", outputs_area, buffer), buffer);
    put(signals, framed("Signals", signals_area, buffer), buffer);
    put(inputs, framed("Measured", right, buffer), buffer);

    let inside = framed("Events", events, buffer);
    let line = |(time, text): &(_, String)| {
        Line::styled(
            format!("{}  {}", clock(*time), printable(text)),
            if is_refusal(text) { ALARM } else { PLAIN },
        )
    };
    let mut lines: Vec<_> = shown.events.iter().map(line).collect();
    lines.extend(shown.problem.iter().flat_map(|problem| {
        wrapped(&format!("LINK LOST: {}", printable(problem)), inside.width, BANNER)
    }));
    let last = lines.len().saturating_sub(1);
    scrolled(lines, last, inside, buffer);
    put(
        vec![
            view.message
                .clone()
                .or_else(|| recent_refusal(view))
                .map_or(Line::styled(KEYS, FAINT), |text| Line::styled(text, ALARM)),
        ],
        bottom,
        buffer,
    );
    if !view.colour {
        drop_colour(buffer);
    }
}
