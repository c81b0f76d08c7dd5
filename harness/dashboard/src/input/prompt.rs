//! Editing a line, with a history.

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

const LONGEST: usize = 1000;
const MOST_REMEMBERED: usize = 500;

#[derive(Debug, Default)]
pub struct Prompt {
    /// The line, on each side of the cursor.
    pub before: String,
    pub after: String,
    /// What Tab found, or what is wrong with the line.
    pub hint: Option<String>,
    history: Vec<String>,
    /// How far back in the history the line is from.
    recalled: usize,
}

impl Prompt {
    pub fn start(&mut self, text: &str) {
        (self.before, self.after, self.hint) = (text.into(), String::new(), None);
    }

    pub fn line(&self) -> String {
        format!("{}{}", self.before, self.after)
    }

    /// A pasted line break must not run the command.
    pub fn insert(&mut self, text: &str) {
        let room = LONGEST.saturating_sub(self.line().chars().count());
        self.before.extend(
            text.chars().map(|typed| if typed.is_control() { ' ' } else { typed }).take(room),
        );
    }

    pub fn remember(&mut self) {
        let line = self.line();
        self.history.retain(|earlier| *earlier != line);
        self.history.insert(0, line);
        self.history.truncate(MOST_REMEMBERED);
        self.recalled = 0;
    }

    fn recall(&mut self, back: usize) {
        self.recalled = back.min(self.history.len());
        self.start(
            &self
                .recalled
                .checked_sub(1)
                .map(|place| self.history[place].clone())
                .unwrap_or_default(),
        );
    }

    pub fn edit(&mut self, key: KeyEvent) {
        self.hint = None;
        match (key.code, key.modifiers.contains(KeyModifiers::CONTROL)) {
            (KeyCode::Backspace, _) | (KeyCode::Char('h'), true) => _ = self.before.pop(),
            (KeyCode::Delete, _) if !self.after.is_empty() => _ = self.after.remove(0),
            (KeyCode::Left, _) => {
                self.before.pop().into_iter().for_each(|moved| self.after.insert(0, moved))
            }
            (KeyCode::Right, _) if !self.after.is_empty() => self.before.push(self.after.remove(0)),
            (KeyCode::Home, _) | (KeyCode::Char('a'), true) => {
                (self.before, self.after) = (String::new(), self.line())
            }
            (KeyCode::End, _) | (KeyCode::Char('e'), true) => self.start(&self.line()),
            (KeyCode::Char('u'), true) => self.before.clear(),
            (KeyCode::Char('k'), true) => self.after.clear(),
            (KeyCode::Char('w'), true) => {
                self.before.truncate(self.before.trim_end().rfind(' ').map_or(0, |space| space + 1))
            }
            (KeyCode::Up, _) => self.recall(self.recalled + 1),
            (KeyCode::Down, _) => self.recall(self.recalled.saturating_sub(1)),
            (KeyCode::Char(typed), false) => self.insert(&typed.to_string()),
            _ => {}
        }
    }
}
