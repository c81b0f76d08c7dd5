//! Tests that need the crate's insides. The runner's own tests cover it from the outside.

mod bench;
mod board;
mod canopen;
mod check;
mod custody;
mod device;
mod doctor;
mod image;
mod judging;
mod learn;
mod links;
mod logs;
mod outputs;
mod readiness;
mod readings;
mod ready_model;
mod report;
mod rig;
mod support;
mod telemetry;
mod text;
