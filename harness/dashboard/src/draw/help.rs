//! The two pages of help.

use ratatui::prelude::*;

use super::style::*;
use crate::input::COMMANDS;

const KEYS: [[(&str, &str); 2]; 13] = [
    [("Ctrl-X F12", "make everything SAFE"), ("1-7 Tab", "views")],
    [("p", "power the card up"), ("[ ]", "another card on the bus")],
    [(":", "command line"), ("↑↓ PgUp", "scroll, or choose")],
    [("c", "set a cell"), ("End Esc", "back to the present")],
    [("t", "set a thermistor"), ("Space", "pause")],
    [("o l", "source, load"), ("z Z", "zoom charts in, out")],
    [("b", "reset the breaker"), ("←→", "pan charts, or seek")],
    [("r", "reset the card"), ("g .", "go to a time, skip a gap")],
    [("f", "flash"), ("+ -", "speed")],
    [("n s", "note, snapshot"), ("/", "filter CAN frames")],
    [("a", "clear ended alarms"), ("q Ctrl-C", "make safe and quit")],
    [("(12s)", "a stale value's age"), ("≠", "the card disagrees")],
    [("█", "past a cutoff"), ("▒", "not yet released")],
];

pub fn draw(page: usize, area: Rect, buffer: &mut Buffer) {
    if page == 0 {
        let pair = |(key, does): (&'static str, &str)| {
            [Span::styled(format!(" {key:11}"), STRONG), Span::raw(format!("{does:26}"))]
        };
        let lines = KEYS.into_iter().map(|row| row.into_iter().flat_map(pair).collect()).collect();
        return put(
            lines,
            framed("Keys ─ ? shows the commands, and any other key closes", area, buffer),
            buffer,
        );
    }
    // Those with no arguments share a line, so that all fit on a small screen.
    let (bare, others): (Vec<_>, Vec<_>) =
        COMMANDS.into_iter().partition(|(_, arguments, _)| arguments.is_empty());
    let line = |(name, arguments, does)| {
        Line::from(vec![
            Span::styled(format!(" {name:7}"), STRONG),
            Span::raw(format!("{arguments:28}")),
            Span::styled(does, FAINT),
        ])
    };
    let bare: String = bare.into_iter().map(|(name, ..)| format!(" {name} ")).collect();
    let lines = others.into_iter().map(line).chain([Line::styled(bare, STRONG)]).collect();
    put(lines, framed("Commands ─ : types one, and Tab completes it", area, buffer), buffer);
}
