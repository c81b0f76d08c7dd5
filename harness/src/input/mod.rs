//! Reading what people give us, and showing it back safely.

mod error;
mod file;
mod text;
mod toml_file;

pub use error::InputError;
pub(crate) use file::{decode_text, read_file};
pub(crate) use text::closest;
pub use text::{printable, suggestion};
pub(crate) use toml_file::TomlFile;
