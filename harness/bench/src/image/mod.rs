//! Firmware images: ELF, Intel HEX and raw binary.

mod elf;
mod hex;
mod load;
mod parts;
mod place;

pub use hex::{segments as hex_segments, text as hex_text};
pub use load::Image;
pub use parts::{ImageKind, Segment, Symbol};
