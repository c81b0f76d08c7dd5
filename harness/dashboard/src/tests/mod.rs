//! The screens, from a recording of the twin, and the command line. `ci/tests` drives the real binary.

#[path = "../../../testing/beacon.rs"]
mod beacon;
mod commands;
mod panel;
mod screens;
mod state;
mod support;
