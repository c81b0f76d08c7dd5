//! What the operator types.

mod command;
mod complete;
mod keys;
mod obey;
mod prompt;
mod values;

pub use command::COMMANDS;
pub use prompt::Prompt;
#[cfg(test)]
pub use {command::Order, command::parse, complete::complete};
