//! What the harness knows of the OreSat battery card.

mod cells;
mod dump;
mod history;
mod pins;
pub mod reported;

pub use cells::{Cell, Cells, Pack};
pub use history::{Entry, History, Slot};
pub use pins::ControlPin;
pub(crate) use pins::node_id_for;
pub use reported::Field;
