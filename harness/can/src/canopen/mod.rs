//! A CANopen client for one node, to CiA 301.
//!
//! It is our own because the published clients time out on the wall clock, and ours must wait on
//! the bench's.

mod monitor;
mod sdo;

pub use monitor::{Emergency, Heartbeat, Nmt, NodeState, Tpdo};
pub use monitor::{Monitor, tpdo_function};
pub use sdo::SdoAbort;
pub use sdo::{SdoError, Step, Transfer};
