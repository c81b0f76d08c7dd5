//! Where the data comes from, and the recording of it.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use batt_can::logs::{Item, Recorder, Time};
use batt_oresat::telemetry::Dictionary;
use batt_runner::Suite;
use batt_runner::run::Run;

use crate::args::Args;
use crate::live::{Session, Sink};
use crate::replay::Replay;
use crate::state::{Bands, State};

pub enum Mode {
    Twin(Session),
    Rig(Session),
    Listen(#[expect(dead_code, reason = "dropping it ends the listening")] Session),
    Replay(Box<Replay>),
}

/// What the bench's thread and the screen's share. Neither holds it while waiting for anything.
pub struct Shared {
    pub state: State,
    pub recorder: Option<Recorder>,
}

impl Shared {
    fn take(&mut self, time: Time, item: Item) {
        if let Some(Err(error)) = self.recorder.as_mut().map(|recorder| recorder.write(time, &item))
        {
            self.recorder = None;
            self.state.recording_failed(&error.to_string());
        }
        self.state.apply(time, item);
    }
}

pub struct Feed {
    pub mode: Mode,
    shared: Arc<Mutex<Shared>>,
}

enum Source {
    Bench(Box<Run>),
    Bus(String),
    Log(Box<Replay>),
}

/// Every input read and found sound, with nothing opened or written.
pub struct Plan {
    source: Source,
    state: State,
}

impl Plan {
    pub fn new(suite: &Suite, args: &Args) -> anyhow::Result<Self> {
        let (limits, dictionary) =
            (suite.card()?.limits()?, args.od.as_deref().map(Dictionary::open).transpose()?);
        let state = State::new(
            Bands::new(&limits, &suite.log_limits()?)?,
            Arc::new(dictionary.unwrap_or_default()),
            args.node,
        );
        let source = match (&args.can, &args.replay) {
            (Some(interface), _) => Source::Bus(interface.clone()),
            (_, Some(log)) => Source::Log(Box::new(Replay::open(log, state.decoder.dictionary())?)),
            _ => Source::Bench(Box::new(Run::plan(&args.options(), limits, Path::new(""), "")?)),
        };
        Ok(Self { source, state })
    }

    /// Also returns where the recording is.
    pub fn start(self, folder: &Path) -> (Feed, Option<PathBuf>) {
        let (mut state, mut recorder) = (self.state, None);
        let path = folder.join(format!("{}.log", batt_runner::start::new_run_id()));
        if !matches!(self.source, Source::Log(_)) {
            state.now = Time::now();
            recorder = Recorder::create(&path)
                .inspect_err(|error| {
                    state.recording_failed(&format!("{}: {error}", path.display()))
                })
                .ok();
        }
        let recording = recorder.is_some().then_some(path);
        let shared = Arc::new(Mutex::new(Shared { state, recorder }));
        let theirs = shared.clone();
        let sink: Sink = Arc::new(move |time, item| {
            theirs.lock().unwrap_or_else(PoisonError::into_inner).take(time, item)
        });
        let mode = match self.source {
            Source::Bench(run) if run.targets()[0].serial().is_none() => {
                Mode::Twin(Session::operate(*run, sink))
            }
            Source::Bench(run) => Mode::Rig(Session::operate(*run, sink)),
            Source::Bus(interface) => Mode::Listen(Session::listen(interface, sink)),
            Source::Log(replay) => Mode::Replay(replay),
        };
        (Feed { mode, shared }, recording)
    }
}

impl Feed {
    pub fn lock(&self) -> MutexGuard<'_, Shared> {
        self.shared.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The bench, if there is one to drive.
    pub fn bench(&self) -> Option<&Session> {
        match &self.mode {
            Mode::Twin(session) | Mode::Rig(session) => Some(session),
            Mode::Listen(_) | Mode::Replay(_) => None,
        }
    }

    /// Adds something of the operator's, at the time on screen.
    pub fn add(&self, item: Item) {
        let mut shared = self.lock();
        let now = shared.state.now;
        shared.take(now, item);
    }

    /// Plays a log on by this much wall time. Returns whether it has more to do at once.
    pub fn advance(&mut self, elapsed: Duration) -> bool {
        let Mode::Replay(replay) = &mut self.mode else { return false };
        replay
            .advance(elapsed, &mut self.shared.lock().unwrap_or_else(PoisonError::into_inner).state)
    }
}
