//! The card's dashboard, as what runs on the screen.

use std::time::Duration;

use crate::app::App;
use crate::terminal::Program;

impl Program for App {
    fn is_over(&self) -> bool {
        self.quit
    }

    fn advance(&mut self, elapsed: Duration) -> bool {
        self.feed.advance(elapsed)
    }

    fn draw(&self, frame: &mut ratatui::Frame<'_>) {
        crate::draw::screen(frame, self);
    }

    fn handle(&mut self, event: crossterm::event::Event) {
        App::handle(self, event);
    }
}
