//! Firmware images: ELF, Intel HEX and raw binary.

mod elf;
mod hex;
mod load;
mod place;
#[cfg(test)]
mod tests;

pub(crate) use load::{Image, Role, Segment, Symbol};
