//! What is on every screen: the source, the alarms, the outputs and the command line.

use batt_can::logs::Task;
use batt_core::printable;
use ratatui::prelude::*;

use super::scene::Scene;
use super::style::*;
use crate::app::{Focus, View};
use crate::feed::Mode;
use crate::input::COMMANDS;
use crate::state::{Kind, Link};

const BAR: usize = 30;

fn condition(Scene { app, state, .. }: &Scene<'_>) -> Vec<Span<'static>> {
    let mut spans = Vec::new();
    if let Mode::Replay(replay) = &app.feed.mode {
        let length = replay.end.get().map_or("…".into(), |end| span_of(end.since(replay.start)));
        let doing = if replay.has_ended() {
            "END"
        } else if replay.paused {
            "PAUSED"
        } else {
            "playing"
        };
        spans.push(Span::styled(
            format!("{doing} {} of {length}", span_of(state.now.since(replay.start))),
            STRONG,
        ));
    } else {
        spans.push(match state.link {
            Link::Opening => Span::raw("connecting"),
            Link::Up => Span::styled("link up", GOOD),
            Link::Lost(_) => Span::styled(" LINK LOST, retrying ", BANNER),
        });
        spans.extend((!state.unrecorded).then(|| Span::raw("rec")));
    }
    spans.extend(app.held.map(|held| Span::styled(format!("HELD {}", held.clock()), ACTIVE)));
    spans.extend((app.speed != 1.0).then(|| Span::styled(format!("×{}", app.speed), ACTIVE)));
    spans.push(Span::raw(
        state.now.clock() + if state.now.timestamp().is_some() { "Z" } else { "" },
    ));
    spans
}

fn spaced(spans: Vec<Span<'static>>) -> Line<'static> {
    spans.into_iter().flat_map(|span| [Span::raw("  "), span]).skip(1).collect()
}

pub fn header(scene: &Scene<'_>, view: View, area: Rect, buffer: &mut Buffer) {
    let Scene { app, state, node } = scene;
    let mut source = vec![Span::styled("batt-tui", STRONG)];
    source.extend(state.source.simulated.then(|| Span::styled("SIMULATED", ACTIVE)));
    let others = if state.cards.len() > 1 {
        format!(" of {} cards", state.cards.len())
    } else {
        String::new()
    };
    source.extend(node.map(|node| Span::raw(format!("node {node}{others}"))));
    source.push(Span::raw(match &app.feed.mode {
        Mode::Replay(replay) => {
            printable(&replay.path.file_name().unwrap_or_default().to_string_lossy())
        }
        Mode::Listen(_) => format!("{}, listening", state.source.name),
        _ => state.source.name.clone(),
    }));
    let tab = |tab: View| {
        Span::styled(
            format!(" {} {} ", tab as usize + 1, tab.name()),
            if tab == view { CHOSEN } else { PLAIN },
        )
    };
    put(vec![spaced(source), View::ALL.into_iter().map(tab).collect()], area, buffer);
    let mut condition = spaced(condition(scene));
    condition.spans.insert(0, " ".into());
    let [_, right] =
        Layout::horizontal([Constraint::Fill(1), Constraint::Length(condition.width() as u16)])
            .areas(area);
    put(vec![condition], right, buffer);
}

fn outputs(Scene { app, state, .. }: &Scene<'_>, width: u16) -> Vec<Line<'static>> {
    let applied = state
        .fixture_readings
        .as_ref()
        .map(|fixture_readings| printable(&fixture_readings.view.injections.join(", ")));
    let (text, style) = match (&state.link, applied) {
        (_, None) if app.feed.bench().is_none() => return Vec::new(),
        (Link::Lost(_), _) => {
            ("Outputs: UNKNOWN. The fixture turns them off when it hears nothing.".into(), ALARM)
        }
        (_, None) => ("Outputs: none yet".into(), PLAIN),
        (_, Some(applied)) if !applied.is_empty() => (format!("Outputs: {applied}"), ACTIVE),
        _ if app.feed.bench().is_some() => {
            ("Outputs: SAFE, all off. p powers the card up.".into(), GOOD)
        }
        _ => ("Outputs: SAFE, all off".into(), GOOD),
    };
    wrapped(&text, width, style)
}

fn alarms(Scene { state, .. }: &Scene<'_>, width: u16) -> Line<'static> {
    let alarms = &state.journal.alarms;
    let active: Vec<_> =
        alarms.iter().filter(|(_, alarm)| alarm.is_active).map(|(text, _)| text.as_str()).collect();
    match (active.len(), alarms.len() - active.len()) {
        (0, 0) => Line::styled("Alarms: none", GOOD),
        (0, ended) => Line::styled(
            format!("Alarms: {ended} LATCHED. 3 shows them, and a clears them."),
            ACTIVE,
        ),
        (count, _) => {
            let text = format!(
                "{count} ALARM{}: {}",
                if count == 1 { "" } else { "S" },
                active.join(", ")
            );
            let fits = text.chars().count() <= width.into();
            Line::styled(
                if fits {
                    text
                } else {
                    text.chars().take(width.saturating_sub(1).into()).chain(['…']).collect()
                },
                BANNER,
            )
        }
    }
}

fn message(Scene { app, state, .. }: &Scene<'_>) -> (String, Style) {
    let latest = state
        .journal
        .events
        .iter()
        .rfind(|event| !matches!(event.kind, Kind::Alarm | Kind::Cleared));
    match (&app.focus, &app.message, &state.busy, &state.link) {
        (Focus::Confirm { risk, .. }, ..) => (format!("{risk}."), ALARM),
        (Focus::Prompt, ..) if app.prompt.hint.is_some() => {
            (printable(app.prompt.hint.as_deref().unwrap_or_default()), ACTIVE)
        }
        (Focus::Prompt, ..) => {
            let line = app.prompt.line().to_lowercase();
            let usage =
                COMMANDS.iter().find(|(name, ..)| line.split_whitespace().next() == Some(name));
            (
                usage.map_or(
                    "Tab completes, ↑ recalls, Esc cancels".into(),
                    |(name, arguments, does)| format!("{name} {arguments}  ({does})"),
                ),
                FAINT,
            )
        }
        (_, Some((time, text)), ..) if latest.is_none_or(|event| event.time <= *time) => {
            (text.clone(), ALARM)
        }
        (_, _, Some(Task::Flashing(Some(part))), _) => {
            let done = ((part * BAR as f64) as usize).min(BAR);
            (
                format!(
                    "flashing {}{} {:.0} %",
                    "█".repeat(done),
                    "░".repeat(BAR - done),
                    part * 100.0
                ),
                ACTIVE,
            )
        }
        (_, _, Some(task), _) => {
            let what = task.name();
            (format!("{what}: {}", latest.map_or("", |event| &event.text)), ACTIVE)
        }
        (.., Link::Lost(why)) => (why.clone(), ALARM),
        _ => latest
            .map(|event| {
                (
                    format!("{} {}", event.time.clock(), event.text),
                    super::lists::label(event.kind).1,
                )
            })
            .unwrap_or_default(),
    }
}

pub fn status(scene: &Scene<'_>, width: u16) -> Vec<Line<'static>> {
    let (text, style) = message(scene);
    let message = wrapped(&text, width, style).into_iter().take(2);
    outputs(scene, width).into_iter().chain([alarms(scene, width)]).chain(message).collect()
}

/// The last line, and the cursor's column if it is being typed on.
pub fn prompt(Scene { app, .. }: &Scene<'_>, width: u16) -> (Line<'static>, Option<u16>) {
    let keys: &[_] = match (&app.focus, &app.feed.mode) {
        (Focus::Prompt, _) => {
            let mut before = printable(&app.prompt.before);
            while Span::raw(&before).width() + 2 > width.into() && !before.is_empty() {
                before.remove(0);
            }
            let column = Span::raw(&before).width() as u16 + 1;
            return (Line::raw(format!(":{before}{}", printable(&app.prompt.after))), Some(column));
        }
        (Focus::Confirm { line, .. }, _) => {
            return (
                Line::styled(
                    format!("Press y to go on, any other key to cancel: {}", printable(line)),
                    CHOSEN,
                ),
                None,
            );
        }
        (_, Mode::Twin(_)) => &[
            ("^X", "SAFE"),
            ("?", "help"),
            (":", "command"),
            ("c", "cell"),
            ("t", "temp"),
            ("+-", "speed"),
            ("s", "snapshot"),
            ("q", "quit"),
        ],
        (_, Mode::Rig(_)) => &[
            ("^X", "SAFE"),
            ("?", "help"),
            (":", "command"),
            ("c", "cell"),
            ("t", "temp"),
            ("n", "note"),
            ("s", "snapshot"),
            ("q", "quit"),
        ],
        (_, Mode::Listen(_)) => {
            &[("?", "help"), ("[]", "card"), ("n", "note"), ("s", "snapshot"), ("q", "quit")]
        }
        (_, Mode::Replay(_)) => &[
            ("?", "help"),
            ("Space", "pause"),
            ("←→", "seek"),
            ("g", "go to"),
            (".", "skip gap"),
            ("+-", "speed"),
            ("q", "quit"),
        ],
    };
    (
        keys.iter()
            .flat_map(|(key, does)| [Span::styled(*key, STRONG), Span::raw(format!(" {does}  "))])
            .collect(),
        None,
    )
}
