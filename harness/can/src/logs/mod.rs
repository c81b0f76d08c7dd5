//! Reading logs of CAN frames and of radio frames as a stream, and writing the dashboard's recordings.

mod formats;
mod item;
mod lines;
mod reader;
mod recorder;
mod seen;
mod source;
mod text;

pub use item::{FixtureView, Item, Logged, Tally, Task, Time};
pub use reader::LogReader;
pub use recorder::Recorder;
