//! Tests of the log readers and the CANopen client.

mod canopen;
mod captures;
mod csv;
mod logs;
mod radio;
#[path = "../../../testing/seeded.rs"]
mod seeded;
mod support;
