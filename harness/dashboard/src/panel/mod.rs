//! The live view of a battery system other than the card: its terminals, and what has happened.

mod draw;
mod keys;

#[cfg(test)]
pub use draw::View;
pub use draw::draw;
pub use keys::PanelApp;
