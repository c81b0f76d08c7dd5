//! What each key and each command does.

mod carry_out;
mod keys;
mod program;
