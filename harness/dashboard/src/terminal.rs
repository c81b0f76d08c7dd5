//! Taking the terminal, the loop, and giving the terminal back however that ends.

use std::io::{self, BufWriter, Stdout};
use std::mem::ManuallyDrop;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use anyhow::{Context, bail};
use batt_core::cancel::interruption;
use crossterm::event::{
    DisableBracketedPaste, EnableBracketedPaste, Event, KeyCode, KeyEvent, KeyModifiers,
};
use ratatui::Terminal;
use ratatui::backend::CrosstermBackend;

use crossterm::terminal::{EnterAlternateScreen, LeaveAlternateScreen};

const FRAME: Duration = Duration::from_millis(200);

/// What runs on the screen.
pub trait Program {
    fn is_over(&self) -> bool;
    /// Takes in this much wall time. Returns whether it has more to do at once.
    fn advance(&mut self, elapsed: Duration) -> bool;
    fn draw(&self, frame: &mut ratatui::Frame<'_>);
    fn handle(&mut self, event: Event);
}

/// Ctrl-X or F12, which switch every output off on every screen.
pub fn is_safe_key(key: KeyEvent) -> bool {
    match key.code {
        KeyCode::F(12) => true,
        KeyCode::Char('x' | 'X') => key.modifiers.contains(KeyModifiers::CONTROL),
        _ => false,
    }
}

pub fn wants_colour() -> bool {
    std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}

static TAKEN: AtomicBool = AtomicBool::new(false);

fn restore() {
    if TAKEN.swap(false, Ordering::SeqCst) {
        _ = crossterm::execute!(
            io::stdout(),
            DisableBracketedPaste,
            LeaveAlternateScreen,
            crossterm::cursor::Show
        );
        _ = crossterm::terminal::disable_raw_mode();
    }
}

/// ratatui's own clean-up prints an error if the terminal has gone, which then panics.
pub struct Screen(ManuallyDrop<Terminal<CrosstermBackend<BufWriter<Stdout>>>>);

impl Drop for Screen {
    fn drop(&mut self) {
        restore();
    }
}

impl Screen {
    pub fn open() -> anyhow::Result<Self> {
        let report = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            restore();
            report(panic);
        }));
        let take = || {
            let screen = Self(ManuallyDrop::new(Terminal::new(CrosstermBackend::new(
                BufWriter::new(io::stdout()),
            ))?));
            crossterm::terminal::enable_raw_mode()?;
            TAKEN.store(true, Ordering::SeqCst);
            crossterm::execute!(io::stdout(), EnterAlternateScreen, EnableBracketedPaste)
                .map(|()| screen)
        };
        take().context("cannot take over the terminal")
    }

    /// `app` is dropped on every way out, a panic included, and that makes the bench safe.
    pub fn run(mut self, mut app: impl Program) -> anyhow::Result<()> {
        // crossterm's read never returns from a terminal that has hung up, so it has its own thread.
        let (sender, events) = mpsc::channel();
        std::thread::spawn(move || {
            while crossterm::event::read().is_ok_and(|event| sender.send(event).is_ok()) {}
        });
        let mut last = Instant::now();
        while !app.is_over() && interruption().is_none() {
            if !TAKEN.load(Ordering::SeqCst) {
                bail!("the bench's thread panicked");
            }
            let is_behind = app.advance(std::mem::replace(&mut last, Instant::now()).elapsed());
            self.0.draw(|frame| app.draw(frame)).context("the terminal was lost")?;
            match events.recv_timeout(if is_behind { Duration::ZERO } else { FRAME }) {
                Ok(event) => std::iter::once(event)
                    .chain(events.try_iter())
                    .for_each(|event| app.handle(event)),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => bail!("the keyboard was lost"),
            }
        }
        Ok(())
    }
}
