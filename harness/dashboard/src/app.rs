//! What the operator has chosen to look at.

use std::cell::Cell;
use std::path::PathBuf;
use std::sync::Arc;

use batt_can::logs::Time;
use batt_core::printable;
use batt_runner::run::Case;

use crate::feed::Feed;
use crate::input::Prompt;
use crate::live::Action;
use crate::state::State;
use crate::terminal::wants_colour;

/// The seconds that a chart can span.
pub const WINDOWS: [f64; 8] = [30.0, 120.0, 600.0, 1800.0, 5400.0, 21_600.0, 86_400.0, 604_800.0];
pub const CHARTS: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum View {
    Overview,
    Charts,
    Events,
    Can,
    Console,
    History,
    Tests,
}

impl View {
    pub const ALL: [Self; 7] = [
        Self::Overview,
        Self::Charts,
        Self::Events,
        Self::Can,
        Self::Console,
        Self::History,
        Self::Tests,
    ];

    pub fn name(self) -> &'static str {
        ["Overview", "Charts", "Events", "CAN", "Console", "History", "Tests"][self as usize]
    }
}

/// Where the keys go.
#[derive(Default)]
pub enum Focus {
    #[default]
    View,
    Prompt,
    /// The keys, then the commands.
    Help(usize),
    Confirm {
        line: String,
        risk: &'static str,
        action: Action,
    },
}

pub struct App {
    pub feed: Feed,
    pub folder: PathBuf,
    pub cases: Vec<Arc<Case>>,
    pub colour: bool,
    pub view: View,
    pub focus: Focus,
    pub prompt: Prompt,
    /// Why the last key did nothing, and when. It shows until a later event takes its place.
    pub message: Option<(Time, String)>,
    pub picked: Option<u8>,
    pub speed: f64,
    /// The moment that the charts and the CAN view are held at.
    pub held: Option<Time>,
    pub zoom: usize,
    pub chart: usize,
    /// Lines back from the newest. Drawing knows how many there are, so it sets the limit.
    pub scroll: Cell<usize>,
    pub chosen: usize,
    pub filter: String,
    pub quit: bool,
}

impl App {
    pub fn new(feed: Feed, cases: Vec<Case>, folder: PathBuf) -> Self {
        let (focus, prompt, message, picked, held, chart, scroll, chosen, filter, quit) =
            Default::default();
        let cases = cases.into_iter().map(Arc::new).collect();
        let colour = wants_colour();
        Self {
            feed,
            folder,
            cases,
            colour,
            view: View::Overview,
            focus,
            prompt,
            message,
            picked,
            speed: 1.0,
            held,
            zoom: 1,
            chart,
            scroll,
            chosen,
            filter,
            quit,
        }
    }

    /// The card on screen: the one picked, or the fixture's, or the first.
    pub fn node(&self, state: &State) -> Option<u8> {
        [self.picked, state.source.node]
            .into_iter()
            .flatten()
            .chain(state.cards.keys().copied())
            .find(|node| state.cards.contains_key(node))
    }

    pub fn show(&mut self, view: View) {
        (self.view, self.scroll) = (view, Cell::new(0));
    }

    pub fn say(&mut self, text: String) {
        self.message = Some((self.feed.lock().state.now, printable(&text)));
    }
}
