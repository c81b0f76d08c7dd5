//! What a log holds.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::{Frame, FrameKind};

/// Microseconds: from 1970 if the log says when it began, and otherwise from its own start.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Time(pub i64);

impl Time {
    /// By the wall's clock.
    pub fn now() -> Self {
        Self::from_duration(std::time::UNIX_EPOCH.elapsed().unwrap_or_default())
    }

    /// The seconds since an earlier time.
    pub fn since(self, earlier: Self) -> f64 {
        self.0.saturating_sub(earlier.0) as f64 / 1e6
    }

    /// So many seconds later.
    pub fn plus(self, seconds: f64) -> Self {
        Self(self.0.saturating_add((seconds * 1e6) as i64))
    }

    /// Hours, minutes and seconds: of the day in UTC, or since the start if there is no date.
    pub fn clock(self) -> String {
        let seconds = self.0.max(0) / 1_000_000;
        let hours = if self.timestamp().is_some() { seconds / 3600 % 24 } else { seconds / 3600 };
        format!("{hours:02}:{:02}:{:02}", seconds / 60 % 60, seconds % 60)
    }

    /// The date and time, unless this only counts from the start of a log.
    pub fn timestamp(self) -> Option<jiff::Timestamp> {
        // A microcontroller's clock that was never set starts here.
        const YEAR_1980: i64 = 315_532_800_000_000;
        jiff::Timestamp::from_microsecond(self.0).ok().filter(|_| self.0 >= YEAR_1980)
    }

    /// The time that is this long after zero.
    pub fn from_duration(time: std::time::Duration) -> Self {
        Self(time.as_micros() as i64)
    }
}

/// Seconds, to six places.
impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (sign, micros) = (if self.0 < 0 { "-" } else { "" }, self.0.unsigned_abs());
        write!(f, "{sign}{}.{:06}", micros / 1_000_000, micros % 1_000_000)
    }
}

/// One thing that happened.
#[derive(Clone, Debug, PartialEq)]
pub struct Logged {
    /// `None` only in a log with no time stamps.
    pub time: Option<Time>,
    /// What happened.
    pub item: Item,
}

/// Any log holds CAN frames or radio frames. The rest are found only in the dashboard's recordings.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Item {
    /// A frame, and which of the log's buses it was on, counted from 0.
    #[serde(skip)]
    Frame(u8, Frame),
    /// A frame as a radio's receiver gave it, usually with its AX.25 header.
    #[serde(skip)]
    Radio(Vec<u8>),
    /// Time has passed. It is never recorded.
    #[serde(skip)]
    Tick,
    /// What was being watched.
    Source {
        /// Such as `twin` or `can0`.
        name: String,
        /// Whether it was a model.
        simulated: bool,
        /// The node that the fixture is attached to.
        node: Option<u8>,
    },
    /// The link to the bench came up, or with the reason, was lost.
    Link(Option<String>),
    /// The fixture's readings and outputs.
    Fixture(Box<FixtureView>),
    /// What the operator asked for.
    Command(String),
    /// What came of it, or a step of a test.
    Info(String),
    /// Something that went wrong.
    Problem(String),
    /// The operator's own words.
    Note(String),
    /// Text from the card.
    Console(String),
    /// What the bench is busy with, or `None` once it is free.
    Busy(Option<Task>),
    /// A measurement of the test that is running.
    Measured(Box<batt_core::record::Measurement>),
    /// A test's name, its verdict, and the reason for any but a pass.
    Tested(String, batt_core::Verdict, Option<String>),
    /// The card's history page.
    History(Vec<u8>),
}

/// The fixture at one moment.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct FixtureView {
    /// Each cell's volts.
    pub cells: [Option<f64>; 4],
    /// Amperes into each pack.
    pub currents: [Option<f64>; 2],
    /// The bus's volts.
    pub bus: Option<f64>,
    /// The degrees that each thermistor is set to, unless it is open or shorted.
    pub temperatures: [Option<f64>; 4],
    /// The names of the signals that are on.
    pub signals: Vec<String>,
    /// Everything that it is applying, in words. Empty is the safe state.
    pub injections: Vec<String>,
}

impl FixtureView {
    /// Whether a signal is on.
    pub fn is_on(&self, signal: batt_protocol::Signal) -> bool {
        self.signals.iter().any(|name| name == signal.name())
    }
}

/// How much of a log was of each kind.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Tally {
    /// Classic data frames.
    pub data: u64,
    /// Error frames.
    pub errors: u64,
    /// Remote requests.
    pub remote: u64,
    /// CAN FD frames, which the card never sends.
    pub fd: u64,
    /// Radio frames.
    pub radio: u64,
    /// Lines or records that could not be read.
    pub unreadable: u64,
    /// Where the first of those was, and what was wrong with it.
    pub first_unreadable: Option<String>,
    /// The last line has no end and could not be read, as when a logger is killed. It is not among
    /// the unreadable.
    pub last_line_cut: bool,
    /// The last line has no end and was read as a frame, which may lack its last bytes.
    pub last_frame_open: bool,
    /// Frames stamped earlier than the one before, by more than a second.
    pub backwards: u64,
    /// The first thing that cost no frame, but that the user should know of.
    pub warning: Option<String>,
}

impl Tally {
    /// Counts a frame.
    pub fn count(&mut self, frame: &Frame) {
        *match frame.kind {
            FrameKind::Data => &mut self.data,
            FrameKind::Remote => &mut self.remote,
            FrameKind::Error => &mut self.errors,
            FrameKind::Fd => &mut self.fd,
        } += 1;
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.data, self.radio) {
            (data, 0) => write!(f, "{data} data frames")?,
            (0, radio) => write!(f, "{radio} radio frames")?,
            (data, radio) => write!(f, "{data} data frames, {radio} radio frames")?,
        }
        let others = [
            (self.errors, "error"),
            (self.remote, "remote"),
            (self.fd, "FD"),
            (self.backwards, "out of time order"),
        ];
        for (count, kind) in others.into_iter().filter(|(count, _)| *count > 0) {
            write!(f, ", {count} {kind}")?;
        }
        if let Some(first) = &self.first_unreadable {
            write!(f, ", {} unreadable (the first is {first})", self.unreadable)?;
        }
        if self.last_line_cut {
            let part = if self.radio > 0 { "frame" } else { "line" };
            write!(f, ", and a last {part} that is cut off")?;
        }
        self.warning.iter().try_for_each(|warning| write!(f, "; {warning}"))
    }
}

/// What a bench can be busy with. A recording has it as a name and a progress.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(from = "(String, Option<f64>)", into = "(String, Option<f64>)")]
pub enum Task {
    /// With how far it has got, from 0 to 1, or `None` while the card boots.
    Flashing(Option<f64>),
    /// With the test's name.
    Test(String),
}

impl Task {
    const FLASHING: &str = "flashing";

    /// What to call it.
    pub fn name(&self) -> &str {
        match self {
            Self::Flashing(_) => Self::FLASHING,
            Self::Test(name) => name,
        }
    }
}

impl From<(String, Option<f64>)> for Task {
    fn from((name, part): (String, Option<f64>)) -> Self {
        if name == Self::FLASHING { Self::Flashing(part) } else { Self::Test(name) }
    }
}

impl From<Task> for (String, Option<f64>) {
    fn from(task: Task) -> Self {
        match task {
            Task::Flashing(part) => (Task::FLASHING.into(), part),
            Task::Test(name) => (name, None),
        }
    }
}
