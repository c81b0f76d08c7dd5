//! The card's twin as a bench: in virtual time, or served in real time.

mod cables;
mod flash_file;
mod serve;

#[cfg(test)]
pub use cables::Shared;
pub use cables::TwinCables;
pub use flash_file::FlashFile;
pub use serve::Server;
