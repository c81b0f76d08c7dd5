//! The command line.

mod bench;
mod cli;
mod correlate;
mod files;
mod shared;

pub use bench::*;
pub use cli::{Cli, Command};
pub use correlate::CorrelateArgs;
pub use files::*;
pub use shared::*;
