//! A device's twin as a bench, and what every served twin shares.

mod device;
mod frames;
mod gdb;
mod gdb_target;
mod kit;
mod lab;
mod lab_server;
mod plug;
mod serving;

pub use device::DeviceCables;
pub use frames::{from_twin, to_twin};
pub use gdb::{Gdb, GdbPort};
pub use kit::Kit;
pub use lab::{HasLab, LabCables, plug_in};
pub use lab_server::serve_lab;
pub use plug::{PlugCables, ServedPlug};
pub use serving::{Pace, Served, can_trouble_reporter, open_pty, state_folder};
