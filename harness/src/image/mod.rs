//! Firmware images: ELF, Intel HEX and raw binary.

mod elf;
mod hex;
mod load;
mod place;

pub(crate) use hex::{segments as hex_segments, text as hex_text};
pub(crate) use load::{Image, Role, Segment, Symbol};
