//! [`GenericBench`]: any device on a bench. Each file adds one group of methods.

mod commands;
mod debug;
mod figures;
mod judging;
mod levels;
mod limiting;
mod loading;
mod node;
mod overload;
mod plotting;
mod ranges;
mod sense;
mod session;
mod state;
mod terminals;

pub use commands::{micro, unexpected};
pub use figures::Wait;
pub use loading::{DEVICE_DRAW, OwnDraw};
pub use sense::corrected;
pub use session::is_judged;
pub use state::{GenericBench, Mcu, PowerSense, Setup};
