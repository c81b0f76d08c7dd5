//! SCPI instruments: the file that describes a model, and the ways to reach one.

mod address;
mod file;
mod model;
mod shipped;
mod stream;

pub use address::{Address, Port};
pub use model::{Commands, Kind, Lines, Model, ModelChannel, Query};
pub use stream::{Stream, error_code};
