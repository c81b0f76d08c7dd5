//! Reads from a card each behaviour that the twin only assumes.

mod balancing;
mod capacity;
mod file;
mod findings;
mod hibernation;
mod mcu;
mod pace;
mod port;
mod procedure;
mod registers;
mod restart;
mod supplies;
mod table;
mod thermistors;
mod value;

pub use findings::{Correlation, Finding, Standing};
pub use procedure::correlate;
pub use value::Value;
