//! Tests of the log readers and the CANopen client.

mod canopen;
mod logs;
#[path = "../../../testing/seeded.rs"]
mod seeded;
