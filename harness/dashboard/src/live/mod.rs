//! A bench or a bus that stays open, for the dashboard.
//!
//! The work happens on a thread of its own, so the watchdog is fed and the safe key is obeyed
//! whatever the screen is doing.

mod action;
mod handle;
mod listen;
mod manual;
mod observer;
mod operate;
mod panel;
mod panel_worker;
mod session;
mod shown;
mod sink;
mod watched;

pub use action::Action;
pub use handle::Handle;
pub(crate) use handle::{Controls, Queue};
pub(crate) use observer::Observer;
pub use panel::Panel;
pub use session::Session;
pub use shown::{Row, Shown};
pub use sink::Sink;
