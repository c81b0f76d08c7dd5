//! The command line.

mod bench;
mod cli;
mod files;
mod shared;

pub use bench::*;
pub use cli::{Cli, Command};
pub use files::*;
pub use shared::*;
