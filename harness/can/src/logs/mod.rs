//! Reading CAN logs as a stream, and writing the dashboard's recordings.

mod formats;
mod item;
mod lines;
mod reader;
mod recorder;

pub use item::{FixtureView, Item, Logged, Tally, Task, Time};
pub use reader::LogReader;
pub use recorder::Recorder;
