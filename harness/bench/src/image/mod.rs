//! Firmware images: ELF, Intel HEX and raw binary.

mod backtrace;
mod coverage;
mod debug_info;
mod elf;
mod foreign;
mod hex;
mod load;
mod parts;
mod place;

pub use backtrace::{Call, Registers, backtrace};
pub use coverage::Coverage;
pub use debug_info::{DebugInfo, SourceLine};
pub use hex::{segments as hex_segments, text as hex_text};
pub use load::Image;
pub use parts::{ImageKind, Segment, Symbol};
