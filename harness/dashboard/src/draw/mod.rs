//! Drawing. Whatever a colour means is also said in words or by a mark.

mod charts;
mod chrome;
mod help;
mod lists;
mod overview;
mod pack;
mod scene;
mod screen;
pub mod style;
mod suite;
mod traffic;

#[cfg(test)]
pub use screen::plain;
pub use screen::{screen, text};
