use std::path::Path;
use std::time::Duration;

use clap::Parser;
use crossterm::event::{Event, KeyCode};

use crate::app::App;
use crate::args::Args;
use crate::feed::Plan;

/// It is in format 1, and must go on opening as it is.
pub const RECORDING: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/src/tests/session.log");

pub fn replay(log: impl AsRef<Path>) -> App {
    let args = Args::parse_from(["batt-tui", "--replay", log.as_ref().to_str().unwrap()]);
    let mut app = App::new(
        Plan::new(&hil_tests::SUITE, &args).unwrap().start(&args.out).0,
        hil_tests::ORESAT.cases(),
        args.out,
    );
    press(&mut app, " ");
    app
}

pub fn press(app: &mut App, keys: &str) {
    for key in keys.chars() {
        app.handle(Event::Key(
            if key == '\r' { KeyCode::Enter } else { KeyCode::Char(key) }.into(),
        ));
    }
    while app.feed.advance(Duration::ZERO) {}
}

/// Without the first line, where the log's length appears only once another thread has found it.
pub fn shown(app: &App, size: (u16, u16)) -> String {
    crate::draw::text(app, app.view, size).split_once('\n').map_or("", |(_, rest)| rest).to_owned()
}
