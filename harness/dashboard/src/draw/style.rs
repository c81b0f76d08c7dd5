//! Styles and small formats. Only the terminal's own palette is used, on its own background, so that
//! light and dark themes both work.

use ratatui::prelude::*;
use ratatui::widgets::{Block, Paragraph};

pub const ALARM: Style = Style::new().fg(Color::Red).add_modifier(Modifier::BOLD);
pub const BANNER: Style = ALARM.add_modifier(Modifier::REVERSED);
pub const ACTIVE: Style = Style::new().fg(Color::Magenta).add_modifier(Modifier::BOLD);
pub const GOOD: Style = Style::new().fg(Color::Green);
pub const STRONG: Style = Style::new().add_modifier(Modifier::BOLD);
pub const CHOSEN: Style = STRONG.add_modifier(Modifier::REVERSED);
pub const FAINT: Style = Style::new().add_modifier(Modifier::DIM);
pub const PLAIN: Style = Style::new();
pub const NOTHING: &str = "—";

pub fn drop_colour(buffer: &mut Buffer) {
    buffer.content.iter_mut().for_each(|cell| cell.fg = Color::Reset);
}

/// Such as `45s`, `12min` or `3h05`.
pub fn span_of(seconds: f64) -> String {
    match seconds.max(0.0) as u64 {
        seconds @ ..100 => format!("{seconds}s"),
        seconds @ ..3600 => format!("{}min", seconds / 60),
        seconds @ ..172_800 => format!("{}h{:02}", seconds / 3600, seconds / 60 % 60),
        seconds => format!("{}d", seconds / 86_400),
    }
}

/// Draws a frame with a title, and returns what is inside it.
pub fn framed<'a>(title: impl Into<Line<'a>>, area: Rect, buffer: &mut Buffer) -> Rect {
    let mut title = title.into();
    title.spans.insert(0, " ".into());
    title.push_span(" ");
    let block = Block::bordered().title(title);
    let inside = block.inner(area);
    block.render(area, buffer);
    inside
}

pub fn put(lines: Vec<Line<'_>>, area: Rect, buffer: &mut Buffer) {
    Paragraph::new(lines).render(area, buffer);
}

/// Breaks text into lines at spaces, or where there is none, anywhere.
pub fn wrapped(text: &str, width: u16, style: Style) -> Vec<Line<'static>> {
    let (mut lines, mut rest) = (Vec::new(), text);
    while let Some((end, _)) = rest.char_indices().nth(width.max(1).into()) {
        let (line, next) = rest.split_at(
            rest[..end]
                .rfind(' ')
                .filter(|_| !rest[end..].starts_with(' '))
                .map_or(end, |space| space + 1),
        );
        lines.push(Line::styled(line.to_owned(), style));
        rest = next.trim_start();
    }
    lines.push(Line::styled(rest.to_owned(), style));
    lines
}
