//! Tests that need the crate's insides. The runner's own tests cover it from the outside.

#[path = "../../../testing/beacon.rs"]
mod beacon;
mod beacons;
mod bench;
mod board;
mod capabilities;
mod check;
mod correlate;
mod custody;
mod device;
mod doctor;
mod entries;
mod flight;
mod gauges;
mod history;
mod image;
mod judging;
mod lab;
mod lab_files;
mod learn;
mod links;
mod outputs;
mod probes;
mod profile;
mod rig;
#[path = "../../../testing/seeded.rs"]
mod seeded;
mod support;
mod tap;
mod telemetry;
