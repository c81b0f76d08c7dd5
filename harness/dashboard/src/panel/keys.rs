//! What the operator has chosen, and what each key does.

use std::time::Duration;

use batt_core::printable;
use batt_core::units::Unit;
use crossterm::event::{Event, KeyCode, KeyEvent, KeyEventKind, KeyModifiers};

use super::draw::View;
use crate::live::{Panel, Row};
use crate::terminal::{Program, is_safe_key};

const SPEEDS: [u32; 4] = [1, 10, 100, 1000];
const LONGEST_VALUE: usize = 16;

pub struct PanelApp {
    panel: Panel,
    view: View,
    quit: bool,
}

impl PanelApp {
    pub fn new(title: &'static str, panel: Panel, on_twin: bool) -> Self {
        let (shown, speed) = (panel.shown(), on_twin.then_some(1));
        let view = View {
            title,
            shown,
            speed,
            colour: crate::terminal::wants_colour(),
            ..View::default()
        };
        Self { panel, view, quit: false }
    }

    fn output(&self, row: usize) -> Option<(Unit, [f64; 2], Option<f64>)> {
        match self.view.shown.rows.get(row)? {
            (_, Row::Output(unit, range, setting)) => Some((*unit, *range, *setting)),
            _ => None,
        }
    }

    /// By 10 mV or 10 mA, or by one for a number. An output that is off stays off.
    fn nudge(&mut self, direction: f64) {
        let Some((unit, [least, most], Some(setting))) = self.output(self.view.chosen) else {
            return;
        };
        let step = if unit == Unit::Count { 1.0 } else { 0.01 };
        let value = (((setting + direction * step) * 1e6).round() / 1e6).clamp(least, most);
        self.panel.set(self.view.chosen, Some(value));
        // A second press may come before the bench has answered the first.
        self.view.shown.rows[self.view.chosen].1 = Row::Output(unit, [least, most], Some(value));
    }

    fn apply_typed(&mut self) {
        let Some((unit, ..)) = self.output(self.view.chosen) else { return };
        match unit.parse(&std::mem::take(&mut self.view.typed)) {
            Ok(value) => self.panel.set(self.view.chosen, Some(value)),
            Err(cause) => self.view.message = Some(printable(&cause)),
        }
    }

    fn change_speed(&mut self, faster: bool) {
        let Some(speed) = &mut self.view.speed else { return };
        let next = if faster {
            SPEEDS.iter().find(|s| **s > *speed)
        } else {
            SPEEDS.iter().rfind(|s| **s < *speed)
        };
        *speed = next.copied().unwrap_or(*speed);
        self.panel.set_speed(*speed);
    }

    fn key(&mut self, key: KeyEvent) {
        let (control, typing) =
            (key.modifiers.contains(KeyModifiers::CONTROL), !self.view.typed.is_empty());
        self.view.message = None;
        match key.code {
            _ if is_safe_key(key) => self.make_safe(),
            KeyCode::Char('c') if control => self.quit = true,
            _ if control => {}
            KeyCode::Enter if typing => self.apply_typed(),
            KeyCode::Esc => self.view.typed.clear(),
            KeyCode::Backspace => _ = self.view.typed.pop(),
            KeyCode::Char(c) if typing || c.is_ascii_digit() || "-.".contains(c) => {
                self.view.typed.extend(Some(c).filter(|_| self.view.typed.len() < LONGEST_VALUE));
            }
            _ if typing => {}
            KeyCode::Up => self.view.chosen = self.view.chosen.saturating_sub(1),
            KeyCode::Down => {
                self.view.chosen += usize::from(self.output(self.view.chosen + 1).is_some())
            }
            KeyCode::Right => self.nudge(1.0),
            KeyCode::Left => self.nudge(-1.0),
            KeyCode::Char('o') => self.panel.set(self.view.chosen, None),
            KeyCode::Char('n') => self.panel.set_nominal(),
            KeyCode::Char(c @ ('<' | '>')) => self.change_speed(c == '>'),
            KeyCode::Char('q') => self.quit = true,
            _ => {}
        }
    }

    fn make_safe(&mut self) {
        self.view.typed.clear();
        self.panel.make_safe();
    }
}

impl Program for PanelApp {
    fn is_over(&self) -> bool {
        self.quit
    }

    fn advance(&mut self, _: Duration) -> bool {
        self.view.shown = self.panel.shown();
        false
    }

    fn draw(&self, frame: &mut ratatui::Frame<'_>) {
        super::draw(&self.view, frame.area(), frame.buffer_mut());
    }

    /// A paste is dropped, since its letters would be taken for keys.
    fn handle(&mut self, event: Event) {
        if let Event::Key(key @ KeyEvent { kind: KeyEventKind::Press | KeyEventKind::Repeat, .. }) =
            event
        {
            self.key(key);
        }
    }
}
