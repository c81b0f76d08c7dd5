//! Reading what people give us, and showing it back safely.

mod error;
mod file;
mod text;
mod toml_file;

pub use error::InputError;
pub use file::{decode_text, read_file, read_text};
pub use text::closest;
pub use text::{printable, suggestion};
pub use toml_file::TomlFile;
