//! Reading what the operator types.

mod command;
mod complete;
mod prompt;
mod values;

pub use command::{COMMANDS, FASTEST, Order, Seek, parse};
pub use complete::complete;
pub use prompt::Prompt;
