//! The command line.

mod accept;
mod bench;
mod calibrate;
mod cli;
mod correlate;
mod files;
mod shared;

pub use accept::AcceptArgs;
pub use bench::*;
pub use calibrate::CalibrateArgs;
pub use cli::{Cli, Command};
pub use correlate::CorrelateArgs;
pub use files::*;
pub use shared::*;
