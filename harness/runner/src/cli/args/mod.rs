//! The command line.

mod bench;
mod calibrate;
mod cli;
mod correlate;
mod files;
mod shared;

pub use bench::*;
pub use calibrate::CalibrateArgs;
pub use cli::{Cli, Command};
pub use correlate::CorrelateArgs;
pub use files::*;
pub use shared::*;
