//! Any device on a bench: the cables and their drivers, what a bench can do, and the rig file that
//! describes one. It knows of no particular device.
//!
//! Test authors use `batt-harness`. What that crate does not export may change in any release.
#![expect(
    missing_docs,
    reason = "what `batt-harness` exports is documented, and the rest is internal"
)]

pub mod cables;
pub mod calibrate;
pub mod capability;
pub mod device;
pub mod event_loop;
pub mod generic;
pub mod image;
pub mod instrument;
pub mod lab;
pub mod lock;
pub mod measure;
pub mod plug;
pub mod probe;
pub mod profile;
pub mod rig;
pub mod twin;
