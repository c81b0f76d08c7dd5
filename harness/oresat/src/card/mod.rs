//! What the harness knows of the OreSat battery card.

mod cells;
mod dump;
mod entry;
mod history;
mod layout;
mod pins;
mod profiles;
pub(crate) mod registers;
pub mod reported;

pub use cells::{Cell, Cells, Pack};
pub use entry::{Entry, Slot};
pub use history::History;
pub use pins::ControlPin;
pub use pins::node_id_for;
pub use profiles::{
    VARIANTS, chibios, chibios_bootloader, is_reference, profiles, reference_image,
    reference_switches, zephyr_stm32,
};
pub use reported::Field;
