//! A device's twin as a bench, and what every served twin shares.

mod device;
mod frames;
mod gdb;
mod gdb_target;
mod serving;

pub use device::DeviceCables;
pub use frames::{from_twin, to_twin};
pub use gdb::{Gdb, GdbPort};
pub use serving::{LONGEST_CATCH_UP, Served, can_trouble_reporter, open_pty, state_folder};
