//! What the harness knows of the OreSat battery card.

mod cells;
mod dump;
mod history;
mod pins;
mod profiles;
pub mod reported;

pub use cells::{Cell, Cells, Pack};
pub use history::{Entry, History, Slot};
pub use pins::ControlPin;
pub use pins::node_id_for;
pub use profiles::{
    VARIANTS, chibios, chibios_bootloader, is_reference, profiles, reference_image,
};
pub use reported::Field;
