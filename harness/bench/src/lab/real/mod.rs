//! A real lab's cables.

mod bridge;
mod i2c;
mod links;

pub use bridge::{BridgeReply, BridgeRequest};
pub use links::RealLinks;
