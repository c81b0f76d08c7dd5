//! Blocking work on a probe-rs session. The bench runs it beside the other links.

mod attach;
mod autopsy;
mod flash;
pub(crate) mod stm32;

pub(crate) use attach::{ProbeResult, attach};
pub(crate) use autopsy::Autopsy;
pub(crate) use flash::{holds, program, read, read_pages};
