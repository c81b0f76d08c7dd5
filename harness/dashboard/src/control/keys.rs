//! What each key does.

use crossterm::event::{Event, KeyCode, KeyEvent, KeyEventKind, KeyModifiers};

use crate::app::{App, CHARTS, Focus, View, WINDOWS};
use crate::feed::Mode;
use crate::input::complete;
use crate::input::{FASTEST, Order, Seek};
use crate::terminal::is_safe_key;

const SPEEDS: [f64; 11] = [0.25, 0.5, 1.0, 2.0, 5.0, 10.0, 20.0, 50.0, 100.0, 300.0, FASTEST];
const PAGE: isize = 15;

impl App {
    pub fn handle(&mut self, event: Event) {
        match event {
            Event::Key(key) if key.kind != KeyEventKind::Release => self.press(key),
            // Outside the command line, pasted text would be taken for keys.
            Event::Paste(text) if matches!(self.focus, Focus::Prompt) => self.prompt.insert(&text),
            _ => {}
        }
    }

    fn press(&mut self, key: KeyEvent) {
        let control = key.modifiers.contains(KeyModifiers::CONTROL);
        match (std::mem::take(&mut self.focus), key.code) {
            _ if is_safe_key(key) => self.carry_out("safe", Order::Safe),
            (_, KeyCode::Char('c')) if control => self.quit = true,
            (Focus::Confirm { line, action, .. }, KeyCode::Char('y' | 'Y')) => {
                self.carry_out(&line, Order::Act(action, None))
            }
            (Focus::Confirm { line, .. }, _) => self.say(format!("cancelled: {line}")),
            (Focus::Help(0), KeyCode::Char('?' | ' ') | KeyCode::Down | KeyCode::PageDown) => {
                self.focus = Focus::Help(1)
            }
            (Focus::Help(_), _) | (Focus::Prompt, KeyCode::Esc) => {}
            (Focus::Prompt, KeyCode::Enter) => self.submit(),
            // Enter, if it was typed before the terminal was taken over.
            (Focus::Prompt, KeyCode::Char('j')) if control => self.submit(),
            (Focus::Prompt, code) => {
                self.focus = Focus::Prompt;
                self.prompt.edit(key);
                if code == KeyCode::Tab {
                    let (line, choices) = complete(&self.prompt.before, &self.cases);
                    (self.prompt.before, self.prompt.hint) =
                        (line, (choices.len() > 1).then(|| choices.join("  ")));
                }
            }
            (Focus::View, _) if control => {}
            (Focus::View, code) => self.press_in_view(code),
        }
    }

    fn press_in_view(&mut self, code: KeyCode) {
        let is_chart = self.view == View::Charts;
        match code {
            KeyCode::Char(digit @ '1'..='7') => self.show(View::ALL[digit as usize - '1' as usize]),
            KeyCode::Tab => self.show(View::ALL[(self.view as usize + 1) % View::ALL.len()]),
            KeyCode::BackTab => {
                self.show(View::ALL[(self.view as usize + View::ALL.len() - 1) % View::ALL.len()])
            }
            KeyCode::Char('?') | KeyCode::F(1) => self.run("help"),
            KeyCode::Char('q') => self.run("quit"),
            KeyCode::Char('p') => self.run("power"),
            KeyCode::Char('b') => self.run("breaker"),
            KeyCode::Char('r') => self.run("reset"),
            KeyCode::Char('s') => self.run("snapshot"),
            KeyCode::Char('a') => self.run("ack"),
            KeyCode::Char(':') => self.ask(""),
            KeyCode::Char('c') => self.ask("cell "),
            KeyCode::Char('t') => self.ask("temp "),
            KeyCode::Char('o') => self.ask("source "),
            KeyCode::Char('l') => self.ask("load "),
            KeyCode::Char('f') => self.ask("flash "),
            KeyCode::Char('n') => self.ask("note "),
            KeyCode::Char('/') => self.ask("filter "),
            KeyCode::Char('g') => self.ask("seek "),
            KeyCode::Char('+' | '=') => {
                self.change_speed(SPEEDS.into_iter().find(|speed| *speed > self.speed))
            }
            KeyCode::Char('-') => {
                self.change_speed(SPEEDS.into_iter().rfind(|speed| *speed < self.speed))
            }
            KeyCode::Char(key @ ('[' | ']')) => self.switch_card(key == ']'),
            KeyCode::Char('z') => self.zoom = self.zoom.saturating_sub(1),
            KeyCode::Char('Z') => self.zoom = (self.zoom + 1).min(WINDOWS.len() - 1),
            KeyCode::Char(' ') => self.pause(),
            KeyCode::Char('.') => {
                if let Mode::Replay(replay) = &mut self.feed.mode {
                    replay.skip();
                }
            }
            KeyCode::Left => self.step(-1.0),
            KeyCode::Right => self.step(1.0),
            KeyCode::Up if is_chart => self.chart = (self.chart + CHARTS - 1) % CHARTS,
            KeyCode::Down if is_chart => self.chart = (self.chart + 1) % CHARTS,
            KeyCode::Up => self.scroll_by(-1),
            KeyCode::Down => self.scroll_by(1),
            KeyCode::PageUp => self.scroll_by(-PAGE),
            KeyCode::PageDown => self.scroll_by(PAGE),
            KeyCode::End | KeyCode::Esc => (self.held, self.message) = (None, None),
            KeyCode::Enter if self.view == View::Tests => {
                self.run(&format!("test {}", self.cases[self.chosen].name()))
            }
            KeyCode::Enter if self.view == View::History => self.run("history"),
            _ => {}
        }
        if matches!(code, KeyCode::End | KeyCode::Esc) {
            self.scroll.set(0);
        }
    }

    fn ask(&mut self, start: &str) {
        self.prompt.start(start);
        self.focus = Focus::Prompt;
    }

    fn change_speed(&mut self, speed: Option<f64>) {
        speed.into_iter().for_each(|speed| self.run(&format!("speed {speed}")));
    }

    fn switch_card(&mut self, forward: bool) {
        let shared = self.feed.lock();
        let (nodes, shown): (Vec<_>, _) =
            (shared.state.cards.keys().copied().collect(), self.node(&shared.state));
        drop(shared);
        let place = nodes.iter().position(|node| Some(*node) == shown);
        self.picked = place
            .map(|place| nodes[(place + if forward { 1 } else { nodes.len() - 1 }) % nodes.len()]);
    }

    /// A replay stops. A live bench goes on, and only its charts and its CAN view stand still.
    fn pause(&mut self) {
        match &mut self.feed.mode {
            Mode::Replay(replay) => replay.paused = !replay.paused,
            _ => self.held = self.held.is_none().then(|| self.feed.lock().state.now),
        }
    }

    fn step(&mut self, direction: f64) {
        let seconds = direction
            * if self.view == View::Charts {
                WINDOWS[self.zoom] / 4.0
            } else {
                10.0 * self.speed.max(1.0)
            };
        if matches!(self.feed.mode, Mode::Replay(_)) {
            self.carry_out("seek", Order::Seek(Seek::By(seconds)));
        } else if self.view == View::Charts {
            let now = self.feed.lock().state.now;
            self.held = Some(self.held.unwrap_or(now).plus(seconds)).filter(|held| *held < now);
        }
    }

    fn scroll_by(&mut self, lines: isize) {
        match self.view {
            View::Tests => {
                self.chosen = self.chosen.saturating_add_signed(lines).min(self.cases.len() - 1)
            }
            _ => self.scroll.set(self.scroll.get().saturating_add_signed(-lines)),
        }
    }
}
