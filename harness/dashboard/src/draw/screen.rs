//! The whole screen.

use ratatui::prelude::*;

use super::scene::Scene;
use super::style::{drop_colour, put};
use super::{charts, chrome, help, lists, overview, suite, traffic};
use crate::app::{App, Focus, View};

/// Returns where the cursor belongs.
fn compose(app: &App, view: View, area: Rect, buffer: &mut Buffer) -> Option<Position> {
    let shared = app.feed.lock();
    let scene = Scene { app, state: &shared.state, node: app.node(&shared.state) };
    let (status, (prompt, column)) =
        (chrome::status(&scene, area.width), chrome::prompt(&scene, area.width));
    // When there is too little room, it is the view that gives way, never the outputs.
    let bottom = area.height.min((status.len() + 1) as u16);
    let [above, status_area, prompt_area] = Layout::vertical([
        Constraint::Fill(1),
        Constraint::Length(bottom.saturating_sub(1)),
        Constraint::Length(bottom.min(1)),
    ])
    .areas(area);
    let [header, body] =
        Layout::vertical([Constraint::Length(2), Constraint::Fill(1)]).areas(above);
    chrome::header(&scene, view, header, buffer);
    match (&app.focus, view) {
        (Focus::Help(page), _) => help::draw(*page, body, buffer),
        (_, View::Overview) => overview::draw(&scene, body, buffer),
        (_, View::Charts) => charts::draw(&scene, body, buffer),
        (_, View::Events) => lists::alarms_and_events(&scene, body, buffer),
        (_, View::Can) => traffic::draw(&scene, body, buffer),
        (_, View::Console) => lists::console(&scene, body, buffer),
        (_, View::History) => lists::history(&scene, body, buffer),
        (_, View::Tests) => suite::draw(&scene, body, buffer),
    }
    put(status, status_area, buffer);
    put(vec![prompt], prompt_area, buffer);
    if !app.colour {
        drop_colour(buffer);
    }
    column.map(|column| Position::new(column, prompt_area.y))
}

pub fn screen(frame: &mut Frame<'_>, app: &App) {
    if let Some(position) = compose(app, app.view, frame.area(), frame.buffer_mut()) {
        frame.set_cursor_position(position);
    }
}

/// A view as plain text, at a width and a height.
pub fn text(app: &App, view: View, (width, height): (u16, u16)) -> String {
    let mut buffer = Buffer::empty(Rect::new(0, 0, width, height));
    compose(app, view, buffer.area, &mut buffer);
    plain(&buffer)
}

pub fn plain(buffer: &Buffer) -> String {
    let rows = buffer.content.chunks(buffer.area.width.max(1).into());
    rows.map(|row| {
        row.iter().map(|cell| cell.symbol()).collect::<String>().trim_end().to_owned() + "\n"
    })
    .collect()
}
