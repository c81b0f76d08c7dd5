//! The suite's tests, and what the latest has measured.

use batt_core::{Verdict, printable};
use batt_runner::output::emphasised;
use ratatui::prelude::*;

use super::scene::Scene;
use super::style::*;

fn style(verdict: Verdict) -> Style {
    if verdict == Verdict::Pass { GOOD } else { ALARM }
}

pub fn draw(Scene { app, state, .. }: &Scene<'_>, area: Rect, buffer: &mut Buffer) {
    let (results, chosen) = (&state.results, app.cases[app.chosen].name());
    let halves = [Constraint::Fill(1); 2];
    let [list, detail] =
        if area.width >= 150 { Layout::horizontal(halves) } else { Layout::vertical(halves) }
            .areas(area);
    let inside = framed(
        format!("Test {} of {} ─ ↑↓ chooses, Enter runs", app.chosen + 1, app.cases.len()),
        list,
        buffer,
    );
    let first = app
        .chosen
        .saturating_sub(usize::from(inside.height) / 2)
        .min(app.cases.len().saturating_sub(inside.height.into()));
    let rows = app.cases.iter().skip(first).take(inside.height.into()).map(|case| {
        let verdict = match results.verdicts.get(case.name()) {
            _ if state.busy.as_ref().is_some_and(|task| task.name() == case.name()) => {
                Span::styled("RUNNING", ACTIVE)
            }
            Some((verdict, _)) => Span::styled(emphasised(*verdict), style(*verdict)),
            None => Span::default(),
        };
        let (mark, name_style) = if case.name() == chosen { (">", CHOSEN) } else { (" ", PLAIN) };
        Line::from(vec![
            Span::styled(format!("{mark} {:44}", case.name()), name_style),
            Span::raw(format!(" {:16}", case.requirements().join(" "))),
            verdict,
        ])
    });
    put(rows.collect(), inside, buffer);

    let inside = framed(
        if results.name.is_empty() { "Measurements" } else { &results.name },
        detail,
        buffer,
    );
    let mut lines = Vec::new();
    for measured in &results.measurements {
        let text = format!(
            "{:5} {} {} ({})",
            measured.describe_verdict(),
            measured.name,
            measured.describe_value(),
            measured.describe_limits()
        );
        lines.extend(wrapped(
            &printable(&text),
            inside.width,
            if measured.is_missed_advisory() { ACTIVE } else { style(measured.verdict) },
        ));
    }
    if let Some((_, Some(reason))) =
        results.verdicts.get(&results.name).filter(|_| state.busy.is_none())
    {
        lines.extend(wrapped(&printable(reason), inside.width, ALARM));
    }
    put(lines.split_off(lines.len().saturating_sub(inside.height.into())), inside, buffer);
}
