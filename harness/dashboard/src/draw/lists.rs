//! The views that are lists of text: alarms and events, the console and the history page.

use batt_core::printable;
use ratatui::prelude::*;

use super::scene::Scene;
use super::style::*;
use crate::state::{Event, Kind};

pub fn label(kind: Kind) -> (&'static str, Style) {
    match kind {
        Kind::Alarm => ("ALARM", ALARM),
        Kind::Cleared => ("ended", GOOD),
        Kind::Command => (">", STRONG),
        Kind::Info => ("", PLAIN),
        Kind::Problem => ("ERROR", ALARM),
        Kind::Note => ("note", ACTIVE),
    }
}

/// Shows the end of a list, or as far back as the operator has scrolled. It takes the newest first.
pub fn tail<'a>(
    scene: &Scene<'_>,
    newest_first: impl Iterator<Item = Line<'a>>,
    area: Rect,
    buffer: &mut Buffer,
) {
    if area.is_empty() {
        return;
    }
    let (height, scroll) = (usize::from(area.height), &scene.app.scroll);
    let mut lines: Vec<_> = newest_first.take(height + scroll.get()).collect();
    scroll.set(lines.len().saturating_sub(height));
    lines.reverse();
    put(lines, area, buffer);
}

pub fn events(scene: &Scene<'_>, area: Rect, buffer: &mut Buffer) {
    let inside = framed("Events", area, buffer);
    let lines = |event: &Event| {
        let (label, style) = label(event.kind);
        let mut lines = wrapped(
            format!("{label} {}", event.text).trim_start(),
            inside.width.saturating_sub(9),
            style,
        );
        for (place, line) in lines.iter_mut().enumerate() {
            let time = if place == 0 { event.time.clock() } else { String::new() };
            *line = Line::from(vec![
                Span::styled(format!("{time:8} "), FAINT),
                Span::styled(line.to_string(), style),
            ]);
        }
        lines.into_iter().rev()
    };
    tail(scene, scene.state.journal.events.iter().rev().flat_map(lines), inside, buffer);
}

pub fn alarms_and_events(scene: &Scene<'_>, area: Rect, buffer: &mut Buffer) {
    let mut alarms: Vec<_> = scene.state.journal.alarms.iter().collect();
    alarms.sort_by_key(|(_, alarm)| (!alarm.is_active, alarm.first));
    let height = (alarms.len().max(1) + 2).min(usize::from(area.height) * 2 / 3) as u16;
    let [above, below] =
        Layout::vertical([Constraint::Length(height), Constraint::Fill(1)]).areas(area);
    let lines = alarms.iter().map(|(text, alarm)| {
        let (condition, style) =
            if alarm.is_active { ("ACTIVE ", ALARM) } else { ("LATCHED", ACTIVE) };
        let times =
            if alarm.count > 1 { format!(", {} times", alarm.count) } else { String::new() };
        Line::styled(format!("{} {condition} {text}{times}", alarm.first.clock()), style)
    });
    put(lines.collect(), framed(format!("Alarms: {}", alarms.len()), above, buffer), buffer);
    events(scene, below, buffer);
}

pub fn console(scene: &Scene<'_>, area: Rect, buffer: &mut Buffer) {
    let (inside, console) = (framed("The card's console", area, buffer), &scene.state.console);
    if console.is_empty() {
        return put(
            wrapped(
                "Nothing yet. It is heard through the fixture, and a release build may print nothing.",
                inside.width,
                FAINT,
            ),
            inside,
            buffer,
        );
    }
    let lines = |line: &String| {
        wrapped(&printable(&line.replace('\t', "  ")), inside.width, PLAIN).into_iter().rev()
    };
    tail(scene, console.iter().rev().flat_map(lines), inside, buffer);
}

pub fn history(scene: &Scene<'_>, area: Rect, buffer: &mut Buffer) {
    let Some((time, page)) = &scene.state.history else {
        let how = if scene.app.feed.bench().is_some() {
            "Enter reads it through the probe."
        } else {
            "Reading it takes a probe: use --rig."
        };
        return put(vec![Line::styled(how, FAINT)], framed("Flash history", area, buffer), buffer);
    };
    let inside = framed(format!("Flash history, read at {}", time.clock()), area, buffer);
    let [heading, rest] =
        Layout::vertical([Constraint::Length(1), Constraint::Fill(1)]).areas(inside);
    let mut lines = batt_runner::output::history_lines(page).into_iter().map(Line::raw);
    put(lines.next().into_iter().map(|line| line.style(STRONG)).collect(), heading, buffer);
    tail(scene, lines.rev(), rest, buffer);
}
