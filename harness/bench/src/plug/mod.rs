//! Our fixture board with the loop-back plug on its cables, which is how it is tested and calibrated.

mod presence;
mod session;

pub use session::{Plug, is_near};
